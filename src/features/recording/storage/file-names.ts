/** A file's name says enough to list it when its manifest does not: `left.0003.20260102T030405.678Z.mp4`. */
import { basename } from "node:path";

const FILE_NAME = /^(\w[\w.-]*)\.(\d{4,9})\.(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d\.\d{3})Z\.(mp4|webm|mkv|ts|jpg)$/;
const DATA_NAME = /^data\.(\d{4,9})\.\d{8}T\d{6}\.\d{3}Z\.jsonl$/;
export const PHOTO_TABLE = "photos.csv";
/** Of the 255 that a file's name may have. */
const MAX_NAME_BYTES = 120;

export interface FileName {
  stream: string;
  /** Counts a stream's files within a recording, since the clock may be set back. */
  number: number;
  /** When its first frame was captured, in ISO 8601. */
  started: string;
  extension: string;
}

export function isoTime(wallTime: number): string {
  return new Date(Math.round(wallTime)).toISOString();
}

/** To the second, for a name: `20260102T030405Z`. */
export const compactTime = (wallTime: number): string => isoTime(wallTime).replace(/[-:]|\.\d+/g, "");

export function fileName({ stream, number, started, extension }: FileName): string {
  return `${stream}.${String(number).padStart(4, "0")}.${started.replace(/[-:]/g, "")}.${extension}`;
}

export function readFileName(name: string): FileName | undefined {
  const [, stream, number, year, month, day, hours, minutes, seconds, extension = ""] = name.match(FILE_NAME) ?? [];
  const started = `${year}-${month}-${day}T${hours}:${minutes}:${seconds}Z`;
  return stream && Date.parse(started) >= 0 ? { stream, number: Number(number), started, extension } : undefined;
}

export const isDataName = (name: string): boolean => name === PHOTO_TABLE || DATA_NAME.test(name);

/** 0 for a name that has none. */
export const dataNumberOf = (name: string): number => Number(name.match(DATA_NAME)?.[1] ?? 0);

/** For the files that a device lists, since it must not choose where a copy goes. */
export function hasOnlyOurNames({
  files,
  data_files = [],
}: Record<"files" | "data_files", { url: string }[]>): boolean {
  return (
    files.every(({ url }) => readFileName(basename(url))) && data_files.every(({ url }) => isDataName(basename(url)))
  );
}

/** A recording's name as a part of a file's, which every usual file system takes. It is empty if nothing is left. */
export function safeName(name: string, maxBytes = MAX_NAME_BYTES): string {
  const plain = name
    .toWellFormed()
    .normalize()
    .replace(/[\p{Cc}\p{Cf}/\\:*?"<>|]/gu, "_");
  const { read } = new TextEncoder().encodeInto(plain, new Uint8Array(maxBytes));
  // A dot would hide the file, and a dash would make it a flag.
  return plain.slice(0, read).replace(/^[\s.-]+|[\s.]+$/g, "");
}

export function downloadName(recordingName: string, file: string): string {
  return [safeName(recordingName), file].filter(Boolean).join(".");
}
