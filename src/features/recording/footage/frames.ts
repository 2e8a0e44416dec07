/** Recorded frames, which are known by their place in a file, and read when they are needed. */
import { closeSync, constants, lstatSync, openSync, readSync } from "node:fs";
import { codecOfFrames } from "../../../media/codecs";
import { u32 } from "../../../media/codecs/mp4-box";
import { codecDataOf } from "../../../media/mp4/sample-entries";
import { isAbsent } from "../../../platform/base/disk";
import { messageOf, UserError } from "../../../platform/base/errors";
import type { Bytes, StoredSample } from "../containers/reader";

/** For frames whose rate cannot be told. */
export const USUAL_INTERVAL_MS = 40;

/** Its `time` is that of its capture, in milliseconds since 1970. */
export interface Frame extends StoredSample {
  file: Bytes;
  /** What has to go before its bytes. `size` counts it. */
  prefix?: Buffer;
}

export const byTime = (a: Frame, b: Frame): number => a.time - b.time;

export const median = (values: number[]): number | undefined => values.toSorted((a, b) => a - b)[values.length >> 1];

export const stepsOf = (times: number[]): number[] =>
  times.slice(1).map((time, index) => time - (times[index] as number));

/** The usual time from one of these frames to the next. */
export function intervalOf(frames: Frame[]): number {
  return median(stepsOf(frames.toSorted(byTime).map(({ time }) => time))) || USUAL_INTERVAL_MS;
}

/**
 * Nothing if it is gone, or no plain file. It blocks, so it is not for the daemon. It keeps no descriptor, since a clip
 * may span thousands of files.
 */
export function bytesAt(path: string): Bytes | undefined {
  const attempt = <Result>(action: () => Result): Result => {
    try {
      return action();
    } catch (error) {
      throw new UserError(
        isAbsent(error) ? `${path} was deleted meanwhile` : `cannot read ${path}: ${messageOf(error)}`,
      );
    }
  };
  const found = attempt(() => lstatSync(path, { throwIfNoEntry: false }));
  if (!found?.isFile()) return undefined;
  const read = (at: number, length: number): Buffer => {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, found.size - at)));
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    try {
      return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, at));
    } finally {
      closeSync(descriptor);
    }
  };
  return { size: found.size, read: async (at, length) => attempt(() => read(at, length)) };
}

/** The parts of each frame. Frames that lie together in a file are read together. */
export async function partsOf(frames: Frame[]): Promise<Buffer[][]> {
  const parts: Buffer[][] = [];
  while (parts.length < frames.length) {
    const { file, at: start } = frames[parts.length] as Frame;
    let [count, end] = [parts.length, start];
    for (let next = frames[count]; next?.file === file && next.at === end; next = frames[++count]) end += next.stored;
    const bytes = await file.read(start, end - start);
    if (bytes.length < end - start) throw new UserError("a file became shorter while it was read");
    for (const { at, stored, track, prefix } of frames.slice(parts.length, count)) {
      const own = bytes.subarray(at - start, at - start + stored);
      parts.push([...(prefix ? [prefix] : []), ...(track.unpack?.(own) ?? [own])]);
    }
  }
  return parts;
}

export async function bytesOf(frame: Frame): Promise<Buffer> {
  return Buffer.concat((await partsOf([frame])).flat());
}

/** In their order, in batches that are worth one read: half a second of them, and no more than about a megabyte. */
export function batchesOf<Each extends { time: number; size: number }>(frames: Each[]): Each[][] {
  const batches: Each[][] = [];
  let bytes = 0;
  for (const frame of frames) {
    const first = batches.at(-1)?.[0];
    if (!first || bytes > 1e6 || frame.time > first.time + 500) {
      batches.push([]);
      bytes = 0;
    }
    batches.at(-1)?.push(frame);
    bytes += frame.size;
  }
  return batches;
}

/** One header serves the frames of many files. Where those differ in their parameter sets, each key frame brings its own. */
export function withOwnSets(frames: Frame[]): Frame[] {
  const tracks = new Set(frames.map(({ track }) => track));
  if (new Set(tracks.values().map(({ caps }) => codecDataOf(caps).toString("hex"))).size < 2) return frames;
  const prefixes = new Map(
    tracks.values().map((track) => {
      const sets = codecOfFrames(track.caps)?.mp4?.setsIn?.(codecDataOf(track.caps)) ?? [];
      return [track, Buffer.concat(sets.flatMap((set) => [u32(set.length), set]))];
    }),
  );
  return frames.map((frame) => {
    const prefix = prefixes.get(frame.track) as Buffer;
    return frame.key ? { ...frame, prefix, size: frame.size + prefix.length } : frame;
  });
}
