import { UserError } from "../../platform/base/errors";
import { TokenBucket } from "../../platform/base/token-bucket";
import type { TrackFormat } from "./caps";
import { KEY_INTERVAL_MS, type KeyRequests } from "./key-requests";
import { hasMarker, timestampOf } from "./packet";
import { Replay } from "./replay";
import { BURST_BYTES, type Part, type Ring } from "./ring";

/** How a consumer reads its ring. */
export interface Reading {
  /**
   * `live` gets a picture soon, from a fresh key frame or by a replay that catches up. `backlog` takes all since the
   * last key frame at once, as it is.
   */
  start: "live" | "backlog";
  /** `skip` goes on from a later key frame. `fail` misses nothing for as long as the ring holds it, and then ends. */
  whenBehind: "skip" | "fail";
  /** How many frames a replay sends at their own pace, before it catches up. */
  leadInFrames?: number;
  /** For a program that needs each frame's capture time: a replay is not restamped, and a sender report goes ahead of it. */
  keepsTimestamps?: boolean;
}

/** How every viewer reads. */
export const LIVE: Reading = { start: "live", whenBehind: "skip" };

/** Where a cursor's packets and events go. */
export interface CursorOutput {
  readonly paced: boolean;
  /** Sends packets `from` up to `to` of part `index`, under `timestamp` if there is one. Returns how far it got. */
  send(part: Part, index: number, from: number, to: number, timestamp: number | undefined, now: number): number;
  cued(part: Part, timestamp: number): void;
  /** This frame is the first since it joined that goes under its true timestamp. */
  starting(part: Part, now: number): void;
  /** It gives up on a frame that is this late. */
  skipping(lagMs: number, now: number): void;
  dropped(frames: number): void;
}

/** What the cursors of one track share. */
export interface Source {
  readonly ring: Ring;
  readonly format: TrackFormat | undefined;
  readonly keyRequests: KeyRequests;
  /** In bytes a millisecond. */
  readonly paceRate: number;
  /** Takes one of the places for a replay, if one is free. */
  takeReplayPlace(): boolean;
  /** Pays for sending `bytes` ahead of real time, or says when it could. */
  drawReplayBudget(bytes: number, now: number): number;
}

/** A small packet takes about this share of a burst in the receiver's buffer. */
const MIN_PACKET_COST_BYTES = 600;
/** A viewer that falls this far behind skips to a key frame. */
export const MAX_LAG_MS = 500;
/** A frame is left unfinished only after this long without any progress. */
const MAX_BLOCKED_MS = 2000;
/** A key frame younger than this is sent as it is. */
const NEGLIGIBLE_AGE_MS = 20;
/** So is one of this age, where there is no place for a replay. */
const MAX_UNREPLAYED_AGE_MS = 100;
/** A stream with no key frames at all is joined anywhere after this long. */
const MAX_KEY_WAIT_MS = 12_000;
/** How long a sender report is given to get ahead of the packets. It goes by way of the daemon, and to another port. */
const REPORT_LEAD_MS = 30;
/** A frame whose end has not come after this long will not be finished. */
const MAX_FRAME_PAUSE_MS = 100;

/** Prefers a fresh key frame, and from `replayAt` on takes an old one. */
type Joining = { kind: "joining"; since: number; hold?: boolean; replayAt?: number; probeMs?: number };
type Skipping = { kind: "skipping"; since: number };
/**
 * What is left of a joiner's start. With `keepsTimestamps`, a second report follows the first packet, since GStreamer
 * takes capture times only from one that comes after a packet.
 */
type Opening = "report" | "first packet" | "second report";
/** `delay` is how far behind the head it is entitled to be, having started from an old key frame. */
type Sending = {
  kind: "sending";
  packet: number;
  delay: number;
  replay?: Replay;
  probeMs?: number;
  opening?: Opening;
};
/** Its first packet is known, and waits until the viewer has been told of it. */
type Held = { kind: "held"; afterwards: Sending };

/** One viewer's place in a ring. Time comes in as an argument. */
export class Cursor {
  private state: { kind: "stopped" } | Joining | Skipping | Held | Sending = { kind: "stopped" };
  /** The next part to send. Only `startOver` goes back before it. */
  private next = 0;
  /** The ring's frame count up to which frames are accounted for, as sent or as dropped. */
  private frames = 0;
  /** Since when the transport has had no room. That is a fact about the transport, so it outlasts any state. */
  private blockedAt: number | undefined;
  private notBefore = 0;
  /** It begins no further frame of this ring. */
  private isLeaving = false;
  private readonly pace = new TokenBucket(BURST_BYTES);

  constructor(
    private source: Source,
    private readonly reading: Reading,
    private readonly output: CursorOutput,
  ) {}

  /** Joins. With `hold`, it then says which packet comes first, and waits for `release`. */
  play(now: number, hold = false): void {
    if (this.state.kind !== "stopped") return;
    this.state = { kind: "joining", since: now, hold };
    if (!this.source.format?.keyed) this.next = this.source.ring.head;
  }

  release(): void {
    if (this.state.kind === "held") this.state = this.state.afterwards;
    else if (this.state.kind === "joining") this.state.hold = false;
  }

  pause(): void {
    // Half a part is not sent again.
    if (this.state.kind === "sending" && this.state.packet > 0) this.next++;
    this.state = { kind: "stopped" };
  }

  /** The transport has room again. */
  unblock(): void {
    this.blockedAt = undefined;
  }

  /** The way to the viewer was gone, and is back. If that cost it frames, it gets a picture as soon as a joiner would. */
  reconnect(now: number): void {
    this.unblock();
    if (this.state.kind === "skipping") this.state = { kind: "joining", since: now };
  }

  /**
   * For a viewer whose port is closed, where a new player may come. At `retryAt` it is sent the first packet of a
   * replay, and the rest `probeMs` later, by when the transport knows whether that one was refused too.
   */
  startOver(retryAt: number, probeMs: number): void {
    this.next = 0;
    this.notBefore = retryAt;
    this.state = { kind: "joining", since: retryAt, replayAt: retryAt, probeMs };
  }

  /** Until `moveTo` or `stay`, it begins no further frame. */
  leave(): void {
    this.isLeaving = true;
  }

  stay(now: number): void {
    if (this.isLeaving && this.state.kind === "skipping") this.state = { kind: "joining", since: now };
    this.isLeaving = false;
  }

  /** Whether it could send a key frame of another ring now, and would leave no frame unfinished. */
  canMove(now: number): boolean {
    const { state } = this;
    if (!this.isPlaying || this.isBlocked || now < this.notBefore) return false;
    if (state.kind !== "sending") return true;
    const { ring, format } = this.source;
    if (state.packet > 0) return false;
    if (this.next < ring.head) return ring.at(this.next)?.startsFrame ?? true;
    const last = ring.at(this.next - 1);
    if (!last || !format?.rtp || now - last.arrival > MAX_FRAME_PAUSE_MS) return true;
    return hasMarker(last.data, last.data.length - (last.sizes.at(-1) as number));
  }

  /** Goes on from this key frame of another ring. */
  moveTo(source: Source, index: number, now: number): void {
    const { ring } = source;
    this.source = source;
    this.isLeaving = false;
    this.next = index;
    this.frames = ring.frames - ring.framesFrom(index);
    this.state = { kind: "sending", packet: 0, delay: now - (ring.at(index) as Part).arrival };
  }

  get isBlocked(): boolean {
    return this.blockedAt !== undefined;
  }

  /** The oldest part that this cursor still needs. */
  get needs(): number {
    return this.state.kind === "sending" || this.state.kind === "held" ? this.next : Infinity;
  }

  /** How long its next part has waited for the sender. A wait for room in the transport is the link's doing. */
  lagAt(now: number): number {
    const { state } = this;
    if (state.kind !== "sending" || this.blockedAt !== undefined) return 0;
    return now - (this.source.ring.at(this.next)?.arrival ?? now) - state.delay;
  }

  get isSkipping(): boolean {
    return this.state.kind === "skipping";
  }

  get isReplaying(): boolean {
    const { state } = this;
    return state.kind === "held"
      ? state.afterwards.replay !== undefined
      : state.kind === "sending" && state.replay !== undefined;
  }

  /** Neither paused nor held. */
  get isPlaying(): boolean {
    const { state } = this;
    return state.kind !== "stopped" && state.kind !== "held" && !(state.kind === "joining" && state.hold);
  }

  /** Sending under the true timestamps, to a port that is open. */
  get isLive(): boolean {
    const { state } = this;
    return (
      state.kind === "sending" &&
      (!state.replay || this.reading.keepsTimestamps === true) &&
      state.probeMs === undefined
    );
  }

  /** Sends what is due. Returns when to call again, if before the next part, `release` or `unblock`. */
  advance(now: number): number {
    for (;;) {
      if (now < this.notBefore) return this.notBefore;
      const { state } = this;
      if (state.kind === "stopped" || state.kind === "held") return Infinity;
      const wake = state.kind === "sending" ? this.sendPart(state, now) : this.findStart(state, now);
      if (wake > now) return wake;
    }
  }

  private findStart(state: Joining | Skipping, now: number): number {
    const { ring, format, keyRequests } = this.source;
    if (!format || ring.head === 0) return Infinity;
    if (state.kind === "skipping") this.countDrops(ring.frames - 1);
    if (this.isLeaving) return Infinity;
    // A viewer that is told its first packet gets that answer whether or not there is room to send it yet.
    if (this.blockedAt !== undefined && !(state.kind === "joining" && state.hold)) return Infinity;

    const anywhere = !format.keyed || (ring.lastKey === undefined && now - state.since > MAX_KEY_WAIT_MS);
    const index = anywhere ? this.nextFrame(now) : ring.lastKey;
    const part = index !== undefined && index >= this.next ? ring.at(index) : undefined;
    const age = part ? now - part.arrival : Infinity;
    if (state.kind === "skipping") {
      // A slow viewer asks the encoder for nothing: every key frame costs the other viewers bandwidth.
      if (age > MAX_LAG_MS) return Infinity;
    } else {
      const needsFresh = anywhere ? format.media === "video" && !part : age > KEY_INTERVAL_MS;
      const willDo = part && this.reading.start === "backlog";
      state.replayAt ??= needsFresh && !willDo ? keyRequests.request(now) : now;
      if (!part) return Infinity;
      if (age > KEY_INTERVAL_MS && now < state.replayAt) return state.replayAt;
    }
    const wantsReplay = state.kind === "joining" && !anywhere;
    const isCrowded = wantsReplay && this.needsReplay(age) && !this.source.takeReplayPlace();
    if (isCrowded && age > MAX_UNREPLAYED_AGE_MS) {
      keyRequests.request(now);
      return Infinity;
    }
    this.begin(state, index as number, wantsReplay && !isCrowded, now);
    return now;
  }

  private needsReplay(keyAgeMs: number): boolean {
    return keyAgeMs > NEGLIGIBLE_AGE_MS && this.reading.start === "live";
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

  private begin(from: Joining | Skipping, index: number, mayReplay: boolean, now: number): void {
    const { ring, format } = this.source;
    const part = ring.at(index) as Part;
    const framesAhead = ring.framesFrom(index);
    if (from.kind === "skipping") this.countDrops(ring.frames - framesAhead);
    this.frames = ring.frames - framesAhead;
    this.next = index;

    const age = now - part.arrival;
    const replays = mayReplay && this.needsReplay(age);
    const replay = replays
      ? new Replay(part, ring.bytesFrom(index), format?.clockRate ?? 0, now, this.reading.leadInFrames)
      : undefined;
    const probeMs = from.kind === "joining" ? from.probeMs : undefined;
    const sending: Sending = {
      kind: "sending",
      packet: 0,
      delay: mayReplay ? age : 0,
      replay,
      probeMs,
      opening: from.kind === "joining" ? "report" : undefined,
    };
    if (from.kind === "joining" && from.hold) {
      this.state = { kind: "held", afterwards: sending };
      if (this.blockedAt !== undefined) this.blockedAt = now;
      this.output.cued(part, this.restamp(part, sending) ?? timestampOf(part.data, 0));
    } else this.state = sending;
  }

  private restamp(part: Part, { replay }: Sending): number | undefined {
    return this.reading.keepsTimestamps ? undefined : replay?.timestampFor(part);
  }

  private countDrops(upTo: number): void {
    if (upTo <= this.frames) return;
    this.output.dropped(upTo - this.frames);
    this.frames = upTo;
  }

  private isBehind(part: Part, state: Sending, now: number): boolean {
    if (this.reading.whenBehind === "fail") return false;
    if (this.blockedAt !== undefined && now - this.blockedAt > MAX_BLOCKED_MS) return true;
    return part.startsFrame && state.packet === 0 && now - part.arrival - state.delay > MAX_LAG_MS;
  }

  private sendPart(state: Sending, now: number): number {
    const { ring } = this.source;
    if (this.next === ring.head) return Infinity;
    const part = ring.at(this.next);
    if (!part || this.isBehind(part, state, now)) {
      if (this.reading.whenBehind === "fail") throw new UserError("it fell too far behind");
      // A frame that was begun is counted as sent, though it will now stay unfinished.
      if (state.packet > 0 || part?.startsFrame === false) this.output.dropped(1);
      if (state.packet > 0) this.next++;
      this.state = { kind: "skipping", since: now };
      this.output.skipping(part ? now - part.arrival - state.delay : MAX_LAG_MS, now);
      return now;
    }
    if (this.isLeaving && part.startsFrame && state.packet === 0) {
      this.state = { kind: "skipping", since: now };
      return now;
    }
    if (this.blockedAt !== undefined) return Infinity;
    if (state.opening && this.open(part, state, now)) return now;
    if (state.packet === 0) {
      const due = this.admit(part, state, now);
      if (due > now) return due;
    }

    const from = state.packet;
    const to = state.probeMs === undefined && state.opening !== "first packet" ? part.sizes.length : from + 1;
    const reached = this.output.send(part, this.next, from, to, this.restamp(part, state), now);
    if (this.state !== state) return now;
    if (from === 0 && reached > 0 && part.startsFrame) this.frames++;
    state.packet = reached;
    if (reached < to) this.blockedAt = now;
    else if (state.probeMs !== undefined) {
      this.notBefore = now + state.probeMs;
      state.probeMs = undefined;
    }
    if (reached === to && state.opening === "first packet") {
      this.notBefore = Math.max(this.notBefore, now + REPORT_LEAD_MS);
      state.opening = "second report";
    }
    if (reached === part.sizes.length) {
      state.packet = 0;
      state.delay = Math.min(state.delay, now - part.arrival);
      if (++this.next === ring.head && state.replay?.isOver(part, now)) state.replay = undefined;
    }
    return now;
  }

  /** Returns whether it has taken a step. */
  private open(part: Part, state: Sending, now: number): boolean {
    const isReady =
      state.opening === "report" && state.packet === 0 && part.startsFrame && this.restamp(part, state) === undefined;
    if (!isReady && state.opening !== "second report") return false;
    const { keepsTimestamps } = this.reading;
    state.opening = keepsTimestamps && isReady ? "first packet" : undefined;
    this.output.starting(part, now);
    if (keepsTimestamps) this.notBefore = now + REPORT_LEAD_MS;
    return true;
  }

  /** Pays for the part and returns `now`, or returns when it may be sent. */
  private admit(part: Part, state: Sending, now: number): number {
    const cost = Math.max(part.data.length, part.sizes.length * MIN_PACKET_COST_BYTES);
    const { paced } = this.output;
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
}
