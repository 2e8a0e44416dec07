/** A consumer of several tracks at once, for a child's output. It has no I/O, and time comes in as an argument. */
import type { Fanout } from "./fanout";
import { hasMarker } from "./packet";
import { bootTimeOf, type Part } from "./ring";

/** Audio is taken from this long before the first picture, and the muxer trims it. */
export const AUDIO_LEAD_MS = 500;
/** A stream with no key frames at all is started anywhere after this long. */
const MAX_KEY_WAIT_MS = 12_000;
/** Once it is to end, a track that gives nothing for this long is not waited for. */
const QUIET_MS = 500;
/** The longest that a frame spends in an encoder. */
const MAX_LATENCY_MS = 5000;
/** A live feed that falls this much further behind skips to a key frame. */
const MAX_LIVE_LAG_MS = 500;

export interface Moment {
  now: number;
  bootTime: number;
}

export interface FeedOutput {
  readonly hasRoom: boolean;
  /** `gaps` counts the times that the ring has lost frames of this track. The part is valid only during the call. */
  write(track: number, part: Part, gaps: number): void;
}

class Reader {
  /** The next part to send. */
  next: number;
  /** Of what it has sent, the first part that may have to be sent again. */
  keptFrom = Infinity;
  /** The ring's frames before this one are accounted for, as sent or as lost. */
  frame: number;
  /** It passes over parts until a decoder can start. `lost` if those count as lost. */
  seeking: "first" | "lost" | undefined;
  gaps = 0;
  /** The least that a part has waited before it was sent. A feed that began in the past is not late by that much. */
  delay = Infinity;
  isInFrame = false;
  /** The latest capture time that it has sent. */
  reached = 0;
  isOver = false;

  /** The ring keeps all from here on, for as long as it has room. */
  get needs(): number {
    return Math.min(this.next, this.keptFrom);
  }

  constructor(
    readonly fanout: Fanout,
    start: number | undefined,
  ) {
    const { ring } = fanout;
    this.next = start ?? ring.head;
    this.frame = ring.frames - ring.framesFrom(this.next);
    this.seeking = start === undefined ? "first" : undefined;
    fanout.feedReaders.add(this);
  }
}

/** For each track, where a feed from `since` starts. Nothing for one that has no key frame yet. */
function startsAt(fanouts: Fanout[], since: Moment, now: number): (number | undefined)[] {
  const isEarly = (part: Part): boolean => part.arrival <= since.now && bootTimeOf(part) <= since.bootTime;
  const starts = fanouts.map(({ format, ring }) =>
    format?.keyed && !ring.hasKeys ? undefined : ring.startAt(isEarly),
  );
  const arrivals = fanouts.map(({ ring }, track) => ring.at(starts[track] ?? -1)?.arrival ?? now);
  const audioFrom = Math.min(...arrivals) - AUDIO_LEAD_MS;
  const hasVideo = fanouts.some(({ format }) => format?.media === "video");
  return fanouts.map(({ format, ring }, track) =>
    hasVideo && format?.media === "audio" ? ring.startAt(({ arrival }) => arrival <= audioFrom) : starts[track],
  );
}

/**
 * Sends every track from a moment in the past, merged in the order of arrival. It misses nothing that the rings still
 * hold, so they are its queue. What they evict is counted, and it goes on at the oldest key frame that is left.
 * A live feed does not wait for that: when it falls behind, it skips whole frames, up to a recent key frame.
 */
export class Feed {
  lostFrames = 0;
  sentBytes = 0;
  private readonly readers: Reader[];
  private readonly openedAt: number;
  private end: Moment | undefined;

  /** It starts at the last key frame that was captured by `since`, or else at the oldest. */
  constructor(
    private readonly fanouts: Fanout[],
    since: Moment,
    now: number,
    private readonly output: FeedOutput,
    readonly isLive = false,
  ) {
    this.openedAt = now;
    const starts = startsAt(fanouts, since, now);
    this.readers = fanouts.map((fanout, track) => {
      const start = starts[track];
      if (start === undefined && fanout.format?.media === "video") fanout.keyRequests.request(now);
      return new Reader(fanout, start);
    });
  }

  /** All that `finish` asked for has been written. */
  get isOver(): boolean {
    return this.readers.every(({ isOver }) => isOver);
  }

  /** How long its oldest unsent part has waited. */
  lagAt(now: number): number {
    const oldest = ({ fanout: { ring }, next }: Reader): number => ring.at(Math.max(next, ring.tail))?.arrival ?? now;
    return now - Math.min(now, ...this.readers.map(oldest));
  }

  /** Has the rings keep what it has sent from this moment on, so that another feed can start there. */
  keepFrom(moment: Moment, now: number): void {
    const starts = startsAt(this.fanouts, moment, now);
    for (const [track, reader] of this.readers.entries()) reader.keptFrom = starts[track] ?? reader.next;
  }

  /** Ends each track once it has sent all that was captured by `until`. */
  finish(until: Moment): void {
    this.end ??= until;
  }

  /** Counts what it has not sent as lost. */
  abandon(): void {
    for (const { fanout, frame, isOver, seeking } of this.readers) {
      if (!isOver && seeking !== "first") this.lostFrames += fanout.ring.frames - frame;
    }
  }

  close(): void {
    for (const reader of this.readers) reader.fanout.feedReaders.delete(reader);
  }

  /** Writes what there is room for. Returns when to call again, if before the next part or more room. */
  advance(now: number): number {
    for (;;) {
      let next: Part | undefined;
      let track = 0;
      for (let index = 0; index < this.readers.length; index++) {
        const part = this.peek(this.readers[index] as Reader, now);
        if (!part || (next && next.arrival <= part.arrival)) continue;
        next = part;
        track = index;
      }
      if (!next) return this.end && !this.isOver ? now + QUIET_MS / 5 : Infinity;
      if (!this.output.hasRoom) return Infinity;
      const reader = this.readers[track] as Reader;
      this.output.write(track, next, reader.gaps);
      this.sentBytes += next.data.length;
      reader.delay = Math.min(reader.delay, now - next.arrival);
      reader.next++;
      reader.isInFrame = !hasMarker(next.data, next.data.length - (next.sizes.at(-1) as number));
      reader.reached = Math.max(reader.reached, bootTimeOf(next));
      if (next.startsFrame) reader.frame++;
    }
  }

  private peek(reader: Reader, now: number): Part | undefined {
    if (reader.isOver) return undefined;
    const { ring, format } = reader.fanout;
    if (reader.next < ring.tail) {
      if (!reader.seeking) reader.gaps++;
      // A picture that was begun will now stay unfinished.
      if (!reader.seeking && reader.isInFrame && format?.rtp && format.media === "video") this.lostFrames++;
      reader.isInFrame = false;
      reader.seeking ??= "lost";
      this.skipTo(reader, ring.tail, ring.evictedFrames);
    }
    if (this.isLive && !reader.seeking && this.isLate(reader, now)) {
      reader.seeking = "lost";
      reader.delay = 0;
    }
    while (reader.seeking && reader.next < ring.head && !this.isPastEnd(ring.at(reader.next) as Part, reader)) {
      const canStart = this.canStart(reader, now);
      if (canStart === undefined) return undefined;
      if (canStart) reader.seeking = undefined;
      else this.skipTo(reader, reader.next + 1, reader.frame + Number(ring.at(reader.next)?.startsFrame));
    }
    const part = ring.at(reader.next);
    const quietSince = Math.max(this.end?.now ?? Infinity, ring.at(ring.head - 1)?.arrival ?? 0);
    if (part ? !this.isPastEnd(part, reader) : now < quietSince + QUIET_MS) return part;
    reader.isOver = true;
    reader.next = Infinity;
    return undefined;
  }

  private isLate({ fanout, next, delay }: Reader, now: number): boolean {
    const part = fanout.ring.at(next);
    return part?.startsFrame === true && now - part.arrival - delay > MAX_LIVE_LAG_MS;
  }

  /** B-frames follow the frame that is shown after them, so it ends only at the next one that goes further still. */
  private isPastEnd(part: Part, { reached, seeking }: Reader): boolean {
    const { end } = this;
    const { startsFrame, arrival } = part;
    const captureTime = bootTimeOf(part);
    if (!end || !startsFrame || arrival <= end.now) return false;
    return (
      ((seeking ? captureTime : reached) >= end.bootTime && captureTime > reached) || arrival > end.now + MAX_LATENCY_MS
    );
  }

  /** Nothing while that depends on parts which are still to come. */
  private canStart(reader: Reader, now: number): boolean | undefined {
    const { next, fanout } = reader;
    const { ring, format } = fanout;
    if (!ring.at(next)?.startsFrame || (this.isLive && this.isLate(reader, now))) return false;
    if (!ring.hasKeys && (!format?.keyed || now - this.openedAt > MAX_KEY_WAIT_MS)) return true;
    for (let index = next; index < ring.head; index++) {
      const part = ring.at(index) as Part;
      if (part.startsFrame && index > next) return false;
      if (part.key) return true;
    }
    return undefined;
  }

  private skipTo(reader: Reader, index: number, frame: number): void {
    if (reader.seeking === "lost") this.lostFrames += frame - reader.frame;
    reader.next = index;
    reader.frame = frame;
  }
}
