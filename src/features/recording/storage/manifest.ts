/** recording.json, which docs/reference/recordings.md describes. What a release has written must stay readable. */
import { basename } from "node:path";
import { type Static, Type } from "@sinclair/typebox";
import { TypeCompiler } from "@sinclair/typebox/compiler";
import { FLIPS } from "../../../api/constants";
import { oneOf } from "../../../api/schema-parts";
import { MIN_CLOCK_STEP_MS } from "../../../platform/base/clock";
import { inSlices } from "../../../platform/base/slices";
import { DataFileFacts, type Recording, RecordingFacts, RecordingMarks } from "../schemas";
import { isDataName, isoTime, PHOTO_TABLE, readFileName } from "./file-names";

export const MANIFEST_NAME = "recording.json";
export const FORMAT = 1;
/** Where a manifest has no `clock`, files that lie further apart than this were dated by a clock that was set between them. */
const MAX_GAPS_S = 30 * 86_400;

const StoredFile = Type.Object({
  name: Type.String(),
  stream: Type.String(),
  started: Type.String(),
  duration: Type.Number(),
  bytes: Type.Integer(),
  finished: Type.Boolean(),
  /** Equal for the files whose pictures can follow each other in one clip. */
  format: Type.Optional(Type.String()),
  track: Type.Optional(Type.Integer()),
});

const DataFile = Type.Object({ name: Type.String(), ...DataFileFacts.properties });

const Flip = oneOf(FLIPS);
const Stereo = Type.Object({
  left: Type.String(),
  right: Type.String(),
  layout: oneOf(["separate", "side-by-side", "top-bottom"]),
  flip_left: Flip,
  flip_right: Flip,
});

const Manifest = Type.Object({
  format: Type.Literal(FORMAT),
  ...RecordingFacts.properties,
  ...Type.Partial(RecordingMarks).properties,
  /** The boot that it was made in, and the date of that boot in milliseconds, by the clock that its times follow. */
  clock: Type.Optional(Type.Object({ boot: Type.String(), booted_at: Type.Number() })),
  /** A take has this until it is told to stop. */
  resume: Type.Optional(Type.Object({ may_delete: Type.Boolean() })),
  /** The device's stereo pair, so that a copy can be packed without the config. */
  stereo: Type.Optional(Stereo),
  /** Which daemon wrote it. No other mends or deletes it unasked. */
  writer: Type.String(),
  files: Type.Array(StoredFile),
  data_files: Type.Optional(Type.Array(DataFile)),
});

export type StoredFile = Static<typeof StoredFile>;
export type DataFile = Static<typeof DataFile>;
export type AnyFile = StoredFile | DataFile;
export type Manifest = Static<typeof Manifest>;
export type Stereo = Static<typeof Stereo>;
export type BootClock = NonNullable<Manifest["clock"]>;

const MANIFEST = TypeCompiler.Compile(Manifest);

/** The manifest, or what is wrong with it. */
export async function parseManifest(text: string): Promise<Manifest | string> {
  try {
    const parsed = JSON.parse(text);
    if (parsed.format > FORMAT) return `its manifest has format ${Number(parsed.format)}, which takes a later release`;
    const areOurs = (files: StoredFile[]): boolean => files.every(({ name }) => readFileName(name));
    const isSound = MANIFEST.Check(parsed) && (parsed.data_files ?? []).every(({ name }) => isDataName(name));
    if (isSound && (await inSlices(parsed.files, areOurs)).every(Boolean)) return summarise(parsed);
  } catch {
    // What is not JSON is as damaged as JSON of another shape.
  }
  return "its manifest is damaged";
}

/** Where a manifest does not say, only its lack of a name tells the loop from a take, and only on a device that loops. */
export function isLoop({ loop, type, name }: Pick<Manifest, "loop" | "type" | "name">, deviceLoops: boolean): boolean {
  return loop ?? (deviceLoops && type === "video" && name === "");
}

/** Nothing for a name that is not one of ours. */
export function fileNamed(name: string): StoredFile | undefined {
  const parts = readFileName(name);
  return parts && { name, stream: parts.stream, started: parts.started, duration: 0, bytes: 0, finished: false };
}

/** Keeps the files in their order: by stream, and within one by count, since the date may have been set back. */
export function addFile({ files, streams }: Manifest, file: StoredFile): void {
  const compare = (other: StoredFile): number =>
    streams.indexOf(other.stream) - streams.indexOf(file.stream) ||
    (readFileName(other.name)?.number ?? 0) - (readFileName(file.name)?.number ?? 0);
  files.splice(files.findLastIndex((other) => compare(other) <= 0) + 1, 0, file);
}

const seriesOf = (files: StoredFile[]): StoredFile[][] => [...Map.groupBy(files, ({ stream }) => stream).values()];

export const allFiles = ({ files, data_files = [] }: Manifest): AnyFile[] => [...files, ...data_files];

export function dropFiles(manifest: Manifest, gone: Set<AnyFile>): void {
  manifest.files = manifest.files.filter((file) => !gone.has(file));
  manifest.data_files &&= manifest.data_files.filter((file) => !gone.has(file));
}

/** Its files that are no longer being written, the oldest first. A data file comes after all the video that it is about. */
export function closedFiles({ files, data_files = [], state }: Manifest): AnyFile[] {
  const isClosed = ({ finished }: AnyFile): boolean => finished || state !== "recording";
  const queues: AnyFile[][] = [...seriesOf(files.filter(isClosed)), data_files.filter(isClosed)];
  for (const queue of queues) queue.reverse();
  // What a data file says holds until the next begins.
  const places = new Map<AnyFile, string>(
    data_files.map((file, index) => [file, data_files[index + 1]?.started ?? "}"]),
  );
  const placeOf = (queue: AnyFile[]): string => {
    const file = queue.at(-1);
    return file ? (places.get(file) ?? file.started) : "~";
  };
  return queues.flat().map(() => queues.reduce((a, b) => (placeOf(b) < placeOf(a) ? b : a)).pop() as AnyFile);
}

/** Brings the start and the length in line with the files. */
export function summarise(manifest: Manifest): Manifest {
  const table = manifest.data_files?.find(({ name }) => name === PHOTO_TABLE);
  if (table) table.finished = manifest.state !== "recording";
  const series = seriesOf(manifest.files);
  manifest.started = series.map(([first]) => (first as StoredFile).started).sort()[0] ?? manifest.started;
  const start = Date.parse(manifest.started);
  let [span, filmed, wasSetBack] = [0, 0, false];
  for (const files of series) {
    let [sum, previous] = [0, -Infinity];
    for (const { started, duration } of files) {
      const offset = (Date.parse(started) - start) / 1000;
      wasSetBack ||= offset < previous - 60;
      previous = offset;
      span = Math.max(span, offset + duration);
      sum += duration;
    }
    filmed = Math.max(filmed, sum);
  }
  const hasWrongDates = !manifest.clock && (wasSetBack || span > filmed + MAX_GAPS_S);
  const isOnePhoto = manifest.type === "photo" && series.every(({ length }) => length === 1);
  manifest.duration = Math.round(1000 * (isOnePhoto || hasWrongDates ? filmed : span)) / 1000;
  return manifest;
}

/** By how many milliseconds the date has been set since `then`. Nothing can be said of another boot. */
export function stepBetween(then: BootClock | undefined, now: BootClock): number {
  const step = then?.boot === now.boot ? now.booted_at - then.booted_at : 0;
  return Math.abs(step) < MIN_CLOCK_STEP_MS ? 0 : step;
}

/** Moves the times of one that was made in this boot to the date as it is now, and says whether that was needed. */
export function followDate(manifest: Manifest, now: BootClock): boolean {
  const step = stepBetween(manifest.clock, now);
  if (step === 0) return false;
  for (const each of [manifest, ...allFiles(manifest)]) each.started = isoTime(Date.parse(each.started) + step);
  for (const each of [manifest, ...(manifest.data_files ?? [])])
    each.clock_step = Math.round(1000 * (each.clock_step ?? 0) + step) / 1000;
  for (const key of ["start_command", "stop_command"] as const)
    if (manifest[key]) manifest[key] = isoTime(Date.parse(manifest[key]) + step);
  manifest.clock = now;
  return true;
}

export const fileUrl = (id: string, name: string): string => `/api/v1/recordings/${id}/files/${name}`;

/** As the API shows it. */
export function present(manifest: Manifest, deviceLoops: boolean): Recording {
  const { id, name, type, state, error, started, duration, streams, lost_frames, files } = manifest;
  return {
    ...{ id, name, type, state, error, started, duration, streams, lost_frames },
    loop: isLoop(manifest, deviceLoops),
    keep: manifest.keep ?? false,
    clock_step: manifest.clock_step ?? 0,
    start_command: manifest.start_command ?? null,
    stop_command: manifest.stop_command ?? null,
    thumbnail: files.length > 0 ? `/api/v1/recordings/${id}/thumbnail.jpg` : null,
    files: files.map(({ stream, name, bytes, started, duration, finished, format, track }) => ({
      stream,
      url: fileUrl(id, name),
      bytes,
      started,
      duration,
      finished,
      ...(format ? { format } : {}),
      ...(track ? { track } : {}),
    })),
    data_files: (manifest.data_files ?? []).map(({ name, ...facts }) => ({ url: fileUrl(id, name), ...facts })),
  };
}

/** It has no writer, so that no daemon deletes it to make room. */
export function manifestOfCopy(recording: Recording, stereo: Stereo | undefined): Manifest {
  const { thumbnail: _, files, data_files = [], ...facts } = recording;
  const stored = <File extends { url: string }>({ url, ...file }: File) => ({
    name: basename(url),
    ...file,
    finished: true,
  });
  const all = { files: files.map(stored), ...(data_files.length > 0 && { data_files: data_files.map(stored) }) };
  return summarise({ format: FORMAT, ...facts, stereo, writer: "", ...all });
}

/** The device's pair, as its status has it, if these streams hold it. */
export function stereoOf(pair: Stereo | null | undefined, streams: string[]): Stereo | undefined {
  if (!pair || !streams.includes(pair.left) || !streams.includes(pair.right)) return undefined;
  const { left, right, layout, flip_left, flip_right } = pair;
  return { left, right, layout, flip_left, flip_right };
}
