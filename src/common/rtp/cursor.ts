import { TokenBucket } from "../base/token-bucket";
import type { Delivery, FirstPacket } from "../channel/messages";
import type { TrackFormat } from "./caps";
import { KEY_INTERVAL_MS, type KeyRequests } from "./key-requests";
import { sequenceOf, timestampOf } from "./packet";
import { Replay } from "./replay";
import type { Part, Ring } from "./ring";

/** Where a cursor's packets go. */
export interface Sink {
  /**
   * `datagrams` are paced and replayed. A `connection` has flow control of its own, so it is only replayed.
   * A `copy` takes the backlog from the last key frame at once, as it is.
   */
  readonly kind: "datagrams" | "connection" | "copy";
  /**
   * Sends packets `from` up to `to`, under `timestamp` if there is one. Returns how far it got: stopping short
   * blocks the cursor until `unblock`.
   */
  send(part: Part, from: number, to: number, timestamp: number | undefined): number;
}

/** What the cursors of one track share. */
export interface Source {
  readonly ring: Ring;
  readonly format: TrackFormat | undefined;
  readonly keyRequests: KeyRequests;
  /** In bytes a millisecond. */
  readonly paceRate: number;
  /** Pays for sending `bytes` ahead of real time, or says when it could. */
  drawReplayBudget(bytes: number, now: number): number;
}

/** The largest burst: half of what a receive buffer of the default 208 KiB holds. */
export const BURST_BYTES = 64 << 10;
/** A small packet takes about this share of a burst in the receiver's buffer. */
const MIN_PACKET_COST_BYTES = 600;
/** A viewer that falls this many milliseconds behind skips to a key frame. */
export const MAX_LAG_MS = 500;
/** A frame is left unfinished only after this long without any progress. */
const MAX_BLOCKED_MS = 2000;
/** A key frame younger than this is sent as it is. */
const NEGLIGIBLE_AGE_MS = 20;
/** A stream with no key frames at all is joined anywhere after this long. */
const MAX_KEY_WAIT_MS = 12_000;

type State =
  | { kind: "stopped" }
  /** Prefers a fresh key frame, and from `replayAt` on takes an old one. */
  | { kind: "joining"; since: number; replayAt?: number; probe?: number }
  | { kind: "skipping"; since: number }
  /** `delay` is how far behind the head it is entitled to be, having started from an old key frame. */
  | { kind: "sending"; packet: number; delay: number; replay?: Replay; probe?: number };

/** One viewer's place in a ring. Time comes in as an argument, and packets leave through the sink. */
export class Cursor {
  private state: State = { kind: "stopped" };
  /** The next part to send. What lies before it is never sent again. */
  private next = 0;
  /** The ring's frame count up to which frames are accounted for, as sent or as dropped. */
  private frames = 0;
  private blockedAt: number | undefined;
  /** Blocked for `onFirst`, rather than by a full socket. */
  private isHeld = false;
  private notBefore = 0;
  private onFirst: ((packet: FirstPacket) => void) | undefined;
  private readonly pace = new TokenBucket(BURST_BYTES);
  private counted = { packets: 0, bytes: 0, droppedFrames: 0 };

  constructor(
    private readonly source: Source,
    private readonly sink: Sink,
  ) {}

  /** Joins. With `onFirst`, it then says which packet comes first, and stays blocked until `unblock`. */
  play(now: number, onFirst?: (packet: FirstPacket) => void): void {
    if (this.state.kind !== "stopped") return;
    this.onFirst = onFirst;
    this.state = { kind: "joining", since: now };
    if (!this.source.format?.keyed) this.next = this.source.ring.head;
  }

  pause(): void {
    // Half a part is not sent again, and a first packet that was held back is waited for no longer.
    if (this.state.kind === "sending" && this.state.packet > 0) this.next++;
    if (this.isHeld) this.unblock();
    this.state = { kind: "stopped" };
  }

  unblock(): void {
    this.blockedAt = undefined;
    this.isHeld = false;
    this.onFirst = undefined;
  }

  /**
   * For a viewer that has received nothing, as when its port is closed. At `retryAt` it is sent the first packet of
   * a replay, and the rest `probe` milliseconds later, by when the sink knows whether that one was refused too.
   */
  startOver(retryAt: number, probe: number): void {
    this.next = this.source.format?.keyed ? 0 : this.source.ring.head;
    this.notBefore = retryAt;
    this.state = { kind: "joining", since: retryAt, replayAt: retryAt, probe };
  }

  /** The oldest part that this cursor still needs. */
  get needs(): number {
    return this.state.kind === "sending" ? this.next : Infinity;
  }

  /** What was sent since the last call. */
  takeDelivery(): Delivery {
    const live = this.state.kind === "sending" && !this.state.replay && this.state.probe === undefined;
    const delivery = { ...this.counted, live };
    this.counted = { packets: 0, bytes: 0, droppedFrames: 0 };
    return delivery;
  }

  /** Sends what is due. Returns when to call again, if before the next part or `unblock`. */
  advance(now: number): number {
    for (;;) {
      if (now < this.notBefore) return this.notBefore;
      const { state } = this;
      if (state.kind === "stopped") return Infinity;
      const wake = state.kind === "sending" ? this.sendPart(state, now) : this.findStart(state, now);
      if (wake > now) return wake;
    }
  }

  private findStart(state: State & { kind: "joining" | "skipping" }, now: number): number {
    const { ring, format, keyRequests } = this.source;
    if (!format || ring.head === 0) return Infinity;
    if (state.kind === "skipping") this.countDrops(ring.frames - 1);
    if (this.blockedAt !== undefined) return Infinity;

    const anywhere = !format.keyed || (ring.lastKey === undefined && now - state.since > MAX_KEY_WAIT_MS);
    const index = anywhere ? this.nextFrame(now) : ring.lastKey;
    const part = index !== undefined && index >= this.next ? ring.at(index) : undefined;
    const age = part ? now - part.arrival : Infinity;
    if (state.kind === "skipping") {
      // A laggard asks the encoder for nothing: every key frame costs the other viewers bandwidth.
      if (age > MAX_LAG_MS) return Infinity;
    } else {
      const needsFresh = anywhere ? format.media === "video" && !part : age > KEY_INTERVAL_MS;
      const willDo = part && this.sink.kind === "copy";
      state.replayAt ??= needsFresh && !willDo ? keyRequests.request(now) : now;
      if (!part) return Infinity;
      if (age > KEY_INTERVAL_MS && now < state.replayAt) return state.replayAt;
    }
    this.begin(index as number, state.kind === "joining" && !anywhere, now);
    return now;
  }

  /** The oldest frame not yet sent that is still recent. */
  private nextFrame(now: number): number | undefined {
    const { ring } = this.source;
    for (let index = Math.max(this.next, ring.tail); index < ring.head; index++) {
      const part = ring.at(index) as Part;
      if (part.startsFrame && now - part.arrival < MAX_LAG_MS / 2) return index;
    }
    return undefined;
  }

  private begin(index: number, mayReplay: boolean, now: number): void {
    const { ring, format } = this.source;
    const part = ring.at(index) as Part;
    let framesAhead = 0;
    for (let later = index; later < ring.head; later++) if (ring.at(later)?.startsFrame) framesAhead++;
    if (this.state.kind === "skipping") this.countDrops(ring.frames - framesAhead);
    this.frames = ring.frames - framesAhead;
    this.next = index;

    const age = now - part.arrival;
    const replays = mayReplay && age > NEGLIGIBLE_AGE_MS && this.sink.kind !== "copy";
    const replay = replays ? new Replay(part, ring.bytes, format?.clockRate ?? 0, now) : undefined;
    const probe = this.state.kind === "joining" ? this.state.probe : undefined;
    this.state = { kind: "sending", packet: 0, delay: mayReplay ? age : 0, replay, probe };
    if (this.onFirst) {
      const { onFirst } = this;
      [this.blockedAt, this.isHeld, this.onFirst] = [now, true, undefined];
      onFirst({
        sequence: sequenceOf(part.data, 0),
        timestamp: replay?.timestampFor(part) ?? timestampOf(part.data, 0),
      });
    }
  }

  private countDrops(upTo: number): void {
    this.counted.droppedFrames += Math.max(0, upTo - this.frames);
    this.frames = Math.max(upTo, this.frames);
  }

  private sendPart(state: State & { kind: "sending" }, now: number): number {
    const { ring } = this.source;
    if (this.next === ring.head) return Infinity;
    const part = ring.at(this.next);
    const stuck = this.blockedAt !== undefined && now - this.blockedAt > MAX_BLOCKED_MS;
    const late = part?.startsFrame && state.packet === 0 && now - part.arrival - state.delay > MAX_LAG_MS;
    if (!part || stuck || late) {
      if (state.packet > 0) this.next++;
      this.state = { kind: "skipping", since: now };
      return now;
    }
    if (this.blockedAt !== undefined) return Infinity;
    if (state.packet === 0) {
      const due = this.admit(part, state, now);
      if (due > now) return due;
    }

    const from = state.packet;
    const to = state.probe === undefined ? part.sizes.length : 1;
    const reached = this.sink.send(part, from, to, state.replay?.timestampFor(part));
    if (this.state !== state) return now;
    this.count(part, from, reached);
    state.packet = reached;
    if (reached < to) this.blockedAt = now;
    else if (state.probe !== undefined) {
      this.notBefore = now + state.probe;
      state.probe = undefined;
    }
    if (reached === part.sizes.length) {
      state.packet = 0;
      state.delay = Math.min(state.delay, now - part.arrival);
      if (++this.next === ring.head && state.replay?.isOver(part, now)) state.replay = undefined;
    }
    return now;
  }

  /** Pays for the part and returns `now`, or returns when it may be sent. */
  private admit(part: Part, state: State & { kind: "sending" }, now: number): number {
    const cost = Math.max(part.data.length, part.sizes.length * MIN_PACKET_COST_BYTES);
    const paced = this.sink.kind === "datagrams";
    const due = Math.max(
      paced ? this.pace.readyAt(cost, this.source.paceRate, now) : now,
      state.replay?.dueAt(part) ?? now,
    );
    if (due > now) return due;
    // Real time is free, so that no replay falls further behind however many share the budget.
    const freeAt = part.arrival + state.delay;
    if (state.replay && freeAt > now) {
      const affordableAt = this.source.drawReplayBudget(part.data.length, now);
      if (affordableAt > now) return Math.min(affordableAt, freeAt);
    }
    if (paced) this.pace.pay(cost);
    return now;
  }

  private count(part: Part, from: number, to: number): void {
    if (from === 0 && to > 0 && part.startsFrame) this.frames++;
    this.counted.packets += to - from;
    if (to - from === part.sizes.length) this.counted.bytes += part.data.length;
    else for (let index = from; index < to; index++) this.counted.bytes += part.sizes[index] as number;
  }
}
