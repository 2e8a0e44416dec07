import { Alarm, type Clock } from "../../platform/base/clock";
import type { Load } from "../../platform/base/load";
import { log } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import type { Warnings } from "../../platform/base/warnings";
import type { Stream } from "../streams/stream";
import type { SenderProcess, Session, Viewer } from "./session";
import type { Sessions } from "./sessions";

/** Of a core. No viewer is admitted who would take a thread above this, which leaves room for key frames and joins. */
const FULL_LOAD = 0.8;
/**
 * A thread that has been behind for this long does not keep up. Its viewers above this load have to go, and at least
 * this share of them. An ending needs more evidence than a refusal, and repeats until the thread keeps up.
 */
const EXCESS = { forMs: 2000, load: 0.9, share: 0.05 };
/** An older measurement of the cost refuses nobody. */
const COST_LIFETIME_MS = 3000;
/** The warning outlasts the last refusal by this long, and nobody takes the place of a viewer who was ended meanwhile. */
const HOLD_MS = 10_000;

/** A thread that sends to viewers: a stream's worker, the daemon, or a feature's child. */
export type Sender = Stream | SenderProcess;

export const DAEMON: SenderProcess = { viewers: "over TCP and WebRTC" };

interface Measurement {
  at: number;
  cpuMsPerByte: number;
  behindSince: number | undefined;
  skippedAt: number;
  /** How many viewers it was left with when it last could not keep up. */
  limit?: { viewers: number; until: number };
}

function sendersOf(stream: Stream, { protocol, via }: Viewer): Sender[] {
  if (protocol === "udp" || protocol === "rtsp-udp") return [stream];
  return via ? [DAEMON, via] : [DAEMON];
}

function bitrateOf({ stream, renditions }: Pick<Session, "stream" | "renditions">): number {
  return renditions.find(({ media }) => media === "video")?.status().bitrate || stream.meanBitrate;
}

/** How many of these viewers, from the first on, a thread can feed at that cost. */
function capacityFor(viewers: Pick<Session, "stream" | "renditions">[], cpuMsPerByte: number, maxLoad: number): number {
  let load = 0;
  const excess = viewers.findIndex((viewer) => {
    load += (cpuMsPerByte * bitrateOf(viewer)) / 8000;
    return load > maxLoad;
  });
  return excess < 0 ? viewers.length : Math.max(1, excess);
}

/**
 * Keeps each sender's thread from having more viewers than it can feed. Those who came first keep their picture.
 * The load is the CPU time of a byte, times the viewers' bitrates. A replay or a wait for the CPU changes neither.
 */
export class Overload {
  private readonly measurements = new Map<Sender, Measurement>();
  private readonly warning: Alarm;

  constructor(
    private readonly sessions: Sessions,
    private readonly warnings: Warnings,
    private readonly clock: Clock,
  ) {
    this.warning = new Alarm(clock);
    sessions.guards.push((stream, viewer) => this.requireRoom(stream, viewer));
  }

  noteLoad(sender: Sender, { cpuMsPerByte = 0, isBehind, isSkipping }: Load): void {
    const now = this.clock.now();
    for (const [other, { at }] of this.measurements) if (now > at + HOLD_MS) this.measurements.delete(other);
    const earlier = this.measurements.get(sender);
    const skippedAt = isSkipping ? now : (earlier?.skippedAt ?? -Infinity);
    const mayBeBehind = isBehind || earlier?.behindSince !== undefined;
    const viewers = mayBeBehind ? this.viewersOf(sender) : [];
    // Being on time proves nothing just after most viewers have skipped, or while they would take more than a core.
    const hasCaughtUp =
      !isBehind && now - skippedAt >= EXCESS.forMs && capacityFor(viewers, cpuMsPerByte, 1) === viewers.length;
    const behindSince = hasCaughtUp ? undefined : (earlier?.behindSince ?? (isBehind ? now : undefined));
    const measured: Measurement = { at: now, cpuMsPerByte, behindSince, skippedAt, limit: earlier?.limit };
    this.measurements.set(sender, measured);
    if (!isBehind || now - (behindSince ?? now) < EXCESS.forMs) return;
    const staying = Math.min(
      capacityFor(viewers, cpuMsPerByte, EXCESS.load),
      Math.floor((1 - EXCESS.share) * viewers.length),
    );
    if (staying === 0) return;
    // It gets as long again to work off its backlog before any more go.
    measured.behindSince = now;
    measured.limit = { viewers: staying, until: now + HOLD_MS };
    const reason = this.warn(sender, staying);
    for (const session of viewers.slice(staying)) session.close(reason);
  }

  close(): void {
    this.warning.clear();
  }

  private requireRoom(stream: Stream, viewer: Viewer): void {
    const now = this.clock.now();
    for (const sender of sendersOf(stream, viewer)) {
      const measured = this.measurements.get(sender);
      if (!measured) continue;
      const viewers = this.viewersOf(sender);
      const cost = now - measured.at > COST_LIFETIME_MS ? 0 : measured.cpuMsPerByte;
      const limit = measured.limit && now < measured.limit.until ? measured.limit.viewers : Infinity;
      const capacity = capacityFor([...viewers, { stream, renditions: [] }], cost, FULL_LOAD);
      if (Math.min(limit, capacity) > viewers.length) continue;
      throw new Refusal("unavailable", `${this.warn(sender, viewers.length)}; try again later, or use a relay`);
    }
  }

  /** The oldest first. */
  private viewersOf(sender: Sender): Session[] {
    return this.sessions.all.filter(({ stream, viewer }) => sendersOf(stream, viewer).includes(sender));
  }

  private warn(sender: Sender, viewers: number): string {
    const kind = "viewers" in sender ? sender.viewers : `of "${sender.name}" over UDP`;
    const reason = `the device is overloaded: its CPU can feed no more than ${viewers} viewers ${kind}`;
    if (!this.warning.isSet) {
      log.warning(reason);
      this.warnings.set("overload", `${reason}, so further ones are refused`);
    }
    this.warning.set(HOLD_MS, () => this.warnings.set("overload", undefined));
    return reason;
  }
}
