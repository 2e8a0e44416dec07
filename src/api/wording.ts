/** The API's figures as people read them, on the page and in a terminal. */
import type { Status } from "./types";

export function bitrateText(bits: number): string {
  return bits >= 999_500 ? `${(bits / 1e6).toFixed(1)} Mbit/s` : `${Math.round(bits / 1000)} kbit/s`;
}

export function percentText(fraction: number): string {
  return `${(100 * fraction).toFixed(1)}%`;
}

export function durationText(seconds: number): string {
  const [minutes = 0, hours = 0, days = 0] = [60, 3600, 86_400].map((unit) => Math.floor(seconds / unit));
  if (days > 0) return `${days} d ${hours % 24} h`;
  if (hours > 0) return `${hours} h ${minutes % 60} min`;
  return minutes > 0 ? `${minutes} min` : `${Math.floor(seconds)} s`;
}

/** RTP has two names for AAC, and people know neither. The first also carries MPEG-4 video. */
export function encodingName({ encoding, caps }: { encoding: string; caps: string }): string {
  const isAac = /^(MPEG4-GENERIC|MP4A-LATM)$/i.test(encoding) && !/\bmedia=(\(string\))?video/.test(caps);
  return isAac ? "AAC" : encoding;
}

/** The daemon's warnings, and then each stream's after its name. */
export function warningsOf({ warnings, streams }: Pick<Status, "warnings" | "streams">): string[] {
  return [...warnings, ...streams.flatMap(({ name, warnings }) => warnings.map((each) => `${name}: ${each}`))];
}

export function plural(count: number, thing: string): string {
  return `${count} ${thing}${count === 1 ? "" : "s"}`;
}

/** In the decimal units that disks are sold in. */
export function sizeText(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes * 1.0005)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["bytes", "kB", "MB", "GB", "TB"][power]}`;
}

/** As a player shows it: 0:07, 1:02:03. */
export function clockText(seconds: number): string {
  const hours = Math.floor(seconds / 3600);
  const minutes = Math.floor(seconds / 60) % 60;
  const twoDigits = (value: number): string => String(Math.floor(value)).padStart(2, "0");
  return `${hours > 0 ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(seconds % 60)}`;
}

/** Of a recording: its time, or for photos how many each stream has. */
export function lengthText({
  type,
  duration,
  files,
}: {
  type: string;
  duration: number;
  files: { stream: string }[];
}): string {
  if (type !== "photo") return clockText(duration);
  const count = Math.max(
    0,
    ...Array.from(
      new Set(files.map(({ stream }) => stream)),
      (name) => files.filter(({ stream }) => stream === name).length,
    ),
  );
  return count === 1 ? "photo" : `${count} photos`;
}

/** Which of a stereo pair's cameras is the later one, and by how much. */
export function skewText(skewMs: number): string {
  return `${Math.abs(skewMs).toFixed(1)} ms${skewMs === 0 ? "" : `, ${skewMs > 0 ? "right" : "left"} later`}`;
}

const STOPPED_INPUT = "gives no frames, so its part of the picture is not live";

export function stoppedInputWarning(pad: string, source: string | undefined): string {
  return `the input ${pad}${source ? `, from ${source},` : ""} ${STOPPED_INPUT}`;
}

export function isStoppedInput(warning: string): boolean {
  return warning.endsWith(STOPPED_INPUT);
}

export function pushProgress(push: { state: string; delay_ms?: number | null; dropped_frames: number }): string {
  const delay = typeof push.delay_ms === "number" ? `, ${push.delay_ms} ms behind` : "";
  return `${push.state}${delay}${push.dropped_frames > 0 ? `, ${plural(push.dropped_frames, "frame")} dropped` : ""}`;
}
