/** recording.json, which docs/recording.md describes. What a release has written must stay readable. */
import { basename } from "node:path";
import { type Static, Type } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import { RecordingFacts } from "../../common/api/recording-schemas";
import type { Recording } from "../../common/api/types";
import { readFileName } from "../../common/recording/file-names";

export const MANIFEST_NAME = "recording.json";
export const FORMAT = 1;
/** Files that lie further apart than this were dated by a clock that was set between them. */
const MAX_GAPS_S = 30 * 86_400;

const StoredFile = Type.Object({
  name: Type.String(),
  stream: Type.String(),
  started: Type.String(),
  duration: Type.Number(),
  bytes: Type.Integer(),
  finished: Type.Boolean(),
});

const Manifest = Type.Object({
  format: Type.Literal(FORMAT),
  ...RecordingFacts.properties,
  /** Which daemon wrote it. No other mends or deletes it unasked. */
  writer: Type.String(),
  files: Type.Array(StoredFile),
});

export type StoredFile = Static<typeof StoredFile>;
export type Manifest = Static<typeof Manifest>;

/** The manifest, or what is wrong with it. */
export function parseManifest(text: string): Manifest | string {
  try {
    const parsed = JSON.parse(text);
    if (parsed.format > FORMAT) return `its manifest has format ${Number(parsed.format)}, which takes a later release`;
    if (Value.Check(Manifest, parsed) && parsed.files.every(({ name }) => readFileName(name))) return parsed;
  } catch {
    // What is not JSON is as damaged as JSON of another shape.
  }
  return "its manifest is damaged";
}

/** Nothing for a name that is not one of ours. */
export function fileNamed(name: string): StoredFile | undefined {
  const parts = readFileName(name);
  return parts && { name, stream: parts.stream, started: parts.started, duration: 0, bytes: 0, finished: false };
}

/** Puts the files in order, and brings the start and the length in line with them. */
export function summarise(manifest: Manifest): Manifest {
  const { files, streams } = manifest;
  const numberOf = ({ name }: StoredFile): number => readFileName(name)?.number ?? 0;
  files.sort((a, b) => streams.indexOf(a.stream) - streams.indexOf(b.stream) || numberOf(a) - numberOf(b));
  const series = [...Map.groupBy(files, ({ stream }) => stream).values()];
  manifest.started = series.map(([first]) => (first as StoredFile).started).sort()[0] ?? manifest.started;
  const start = Date.parse(manifest.started);
  const span = files.reduce(
    (end, { started, duration }) => Math.max(end, (Date.parse(started) - start) / 1000 + duration),
    0,
  );
  const filmed = Math.max(0, ...series.map((own) => own.reduce((sum, { duration }) => sum + duration, 0)));
  const wasSetBack = series.some((own) =>
    own.some(({ started }, index) => Date.parse(started) < Date.parse(own[index - 1]?.started ?? started) - 60_000),
  );
  manifest.duration =
    Math.round(1000 * (manifest.type === "photo" || wasSetBack || span > filmed + MAX_GAPS_S ? filmed : span)) / 1000;
  return manifest;
}

/** As the API shows it. */
export function present(manifest: Manifest): Recording {
  const { id, name, type, state, error, started, duration, streams, lost_frames, files } = summarise(manifest);
  const root = `/api/v1/recordings/${id}`;
  return {
    id,
    name,
    type,
    state,
    error,
    started,
    duration,
    streams,
    lost_frames,
    thumbnail: files.length > 0 ? `${root}/thumbnail.jpg` : null,
    files: files.map(({ stream, name, bytes, started, duration }) => ({
      stream,
      url: `${root}/files/${name}`,
      bytes,
      started,
      duration,
    })),
  };
}

/** For a copy of a recording that has ended. It has no writer, so that no daemon deletes it to make room. */
export function manifestOfCopy({ thumbnail: _, files, ...facts }: Recording): Manifest {
  const stored = files.map(({ url, ...file }) => ({ name: basename(url), ...file, finished: true }));
  return { format: FORMAT, ...facts, writer: "", files: stored };
}
