import { fstatSync } from "node:fs";
import { UserError } from "../../platform/base/errors";
import { close, makePipe, readSome } from "../../platform/libc/descriptors";
import { Deframer } from "../../platform/process/framing";
import type { Part } from "../rtp/ring";
import { decodeFeed, type FeedMessage, type PipeAddress } from "../rtp/tap-messages";

/** All readers share it, since each has used what it read before the next one runs. */
const chunk = new Uint8Array(256 << 10);

/** A failure in making a track's frames, as against one of the output that takes them. */
export class UnreadableTrack extends UserError {}

/** Makes timed frames of one track's parts, and hands them on. */
export interface TrackReader {
  /** `breaks` goes up whenever the part does not follow on from the last one. The part is valid only during the call. */
  push(part: Part, breaks: number): void;
  /** Hands on what it still holds. */
  finish(): void;
  /** Throws any failure. */
  check(): void;
  /** Frees it, with all its frames that have not been released. */
  close(): void;
}

/** It stays open after a failure, since an output may still hold its frames. */
function optional(reader: TrackReader, onFailure: (error: UserError) => void): TrackReader {
  let hasFailed = false;
  const attempt = (step: () => void): void => {
    try {
      if (!hasFailed) step();
    } catch (error) {
      if (!(error instanceof UnreadableTrack)) throw error;
      hasFailed = true;
      onFailure(error);
    }
  };
  return {
    push: (part, breaks) => attempt(() => reader.push(part, breaks)),
    finish: () => attempt(() => reader.finish()),
    check: () => attempt(() => reader.check()),
    close: () => reader.close(),
  };
}

interface FeedPipe {
  reading: number;
  /** Our own writing end, which keeps the pipe from ending before the worker has opened it. */
  writing: number | undefined;
  capacity: number;
  deframer: Deframer;
}

/** Reads the feed that a stream's worker writes, and makes timed frames of it. Recording, live MP4 and push all do. */
export class FeedReader {
  private readonly tracks = new Map<number, TrackReader>();
  private pipe: FeedPipe | undefined;
  /** Each feed counts its gaps from 0, and is itself a break with the one before. */
  private breaks = { beforeThisFeed: 0, highest: 0 };

  get descriptor(): number | undefined {
    return this.pipe?.reading;
  }

  /** How many bytes the pipe holds. */
  get capacity(): number {
    return this.pipe?.capacity ?? 0;
  }

  /** With `onFailure`, a failure of this track ends it alone. */
  add(track: number, reader: TrackReader, onFailure?: (error: UserError) => void): void {
    this.tracks.set(track, onFailure ? optional(reader, onFailure) : reader);
  }

  /** Makes a pipe for a worker to open. An earlier pipe is replaced, since its worker may have left half a message. */
  listen(bytes: number): PipeAddress {
    if (this.pipe) {
      this.read();
      this.closePipe();
      this.breaks.beforeThisFeed = ++this.breaks.highest;
    }
    this.pipe = { ...makePipe(bytes), deframer: new Deframer() };
    return { path: `/proc/${process.pid}/fd/${this.pipe.reading}`, inode: fstatSync(this.pipe.reading).ino };
  }

  /** From now on, the feed ends when the worker closes the pipe. */
  expectEnd(): void {
    if (this.pipe?.writing === undefined) return;
    close(this.pipe.writing);
    this.pipe.writing = undefined;
  }

  /** Takes what has come, but at most a pipeful, so that other outputs get their turn. Returns how many bytes that was. */
  read(isFull?: () => boolean): number | "ended" {
    const { pipe } = this;
    let bytes = 0;
    while (pipe && bytes < pipe.capacity && !isFull?.()) {
      const count = readSome(pipe.reading, chunk);
      if (count < 0) return "ended";
      bytes += count;
      for (const body of pipe.deframer.push(chunk.subarray(0, count), { borrows: true })) this.push(decodeFeed(body));
      if (count < chunk.length) break;
    }
    return bytes;
  }

  push({ track, gaps, part }: FeedMessage): void {
    const breaks = this.breaks.beforeThisFeed + gaps;
    this.breaks.highest = Math.max(this.breaks.highest, breaks);
    this.tracks.get(track)?.push(part, breaks);
  }

  /** Call now and then. Throws any failure. */
  check(): void {
    for (const track of this.tracks.values()) track.check();
  }

  /** Hands on the frames that parsers still hold. */
  finish(): void {
    for (const track of this.tracks.values()) track.finish();
  }

  /** It can be given other tracks afterwards. */
  close(): void {
    this.closePipe();
    for (const track of this.tracks.values()) track.close();
    this.tracks.clear();
  }

  private closePipe(): void {
    this.expectEnd();
    if (this.pipe) close(this.pipe.reading);
    this.pipe = undefined;
  }
}
