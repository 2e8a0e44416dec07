import { Alarm, type Clock } from "../../common/base/clock";
import { NOTABLE_LOAD } from "../../common/base/load";
import { log } from "../../common/base/log";
import { Refusal } from "../../common/base/refusal";
import type { Warnings } from "../../common/base/warnings";
import type { Stream } from "../streams/stream";
import type { Session, Viewer } from "./session";
import type { Sessions } from "./sessions";

/** Of a thread's time. No viewer is admitted who would take it above this, which leaves room for key frames and joins. */
const FULL_LOAD = 0.8;
/** Above this for several samples in a row, it does not keep up, and with each the newest viewers have to go. */
const EXCESS = { load: 0.98, samples: 3, share: 0.05 };
/** Of a new sample, in what a viewer is reckoned to cost. One quiet moment would otherwise admit too many. */
const SMOOTHING = 0.25;
const SAMPLE_LIFETIME_MS = 3000;
/** The warning outlasts the last refusal by this long, so that someone who looks sees it. */
const WARNING_MS = 10_000;

/** What sends to a viewer: its stream's worker, the daemon, and for WebRTC also that process. */
export type Sender = Stream | "daemon" | "webrtc";

interface Sample {
  at: number;
  loadPerViewer: number;
  excesses: number;
  /** It follows another. One alone may be a pause of the thread, as for a page fault or a collection. */
  isConfirmed: boolean;
}

function sendersOf(stream: Stream, { protocol }: Viewer): Sender[] {
  if (protocol === "udp" || protocol === "rtsp-udp") return [stream];
  return protocol === "webrtc" ? ["daemon", "webrtc"] : ["daemon"];
}

/** Keeps each sender's thread from having more viewers than it can feed. Those who came first keep their picture. */
export class Overload {
  private readonly samples = new Map<Sender, Sample>();
  private readonly warning: Alarm;

  constructor(
    private readonly sessions: Sessions,
    private readonly warnings: Warnings,
    private readonly clock: Clock,
  ) {
    this.warning = new Alarm(clock);
    sessions.guards.push((stream, viewer) => this.requireRoom(stream, viewer));
  }

  noteLoad(sender: Sender, load: number): void {
    const viewers = this.viewersOf(sender);
    const now = this.clock.now();
    for (const [other, { at }] of this.samples) if (now - at > SAMPLE_LIFETIME_MS) this.samples.delete(other);
    const earlier = this.samples.get(sender);
    const excesses = load > EXCESS.load ? (earlier?.excesses ?? 0) + 1 : 0;
    const latest = load / viewers.length;
    const loadPerViewer = earlier ? earlier.loadPerViewer + SMOOTHING * (latest - earlier.loadPerViewer) : latest;
    if (load < NOTABLE_LOAD || viewers.length === 0) this.samples.delete(sender);
    else this.samples.set(sender, { at: now, loadPerViewer, excesses, isConfirmed: earlier !== undefined });
    if (excesses < EXCESS.samples || viewers.length < 2) return;
    const newest = viewers.slice(-Math.ceil(EXCESS.share * viewers.length));
    const reason = this.warn(sender, viewers.length - newest.length);
    for (const session of newest) session.close(reason);
  }

  close(): void {
    this.warning.clear();
  }

  private requireRoom(stream: Stream, viewer: Viewer): void {
    for (const sender of sendersOf(stream, viewer)) {
      const sample = this.samples.get(sender);
      if (!sample?.isConfirmed || this.clock.now() - sample.at > SAMPLE_LIFETIME_MS) continue;
      // Others may have come since it was measured.
      const { length } = this.viewersOf(sender);
      if (length === 0 || sample.loadPerViewer * (length + 1) <= FULL_LOAD) continue;
      throw new Refusal("unavailable", `${this.warn(sender, length)}; try again later, or use a relay`);
    }
  }

  /** The oldest first. */
  private viewersOf(sender: Sender): Session[] {
    return this.sessions.all.filter(({ stream, viewer }) => sendersOf(stream, viewer).includes(sender));
  }

  private warn(sender: Sender, viewers: number): string {
    const kind =
      sender === "daemon"
        ? "over TCP and WebRTC"
        : sender === "webrtc"
          ? "over WebRTC"
          : `of "${sender.name}" over UDP`;
    const reason = `the device is overloaded: its CPU can feed no more than ${viewers} viewers ${kind}`;
    if (!this.warning.isSet) {
      log.warning(reason);
      this.warnings.set("overload", `${reason}, so further ones are refused`);
    }
    this.warning.set(WARNING_MS, () => this.warnings.set("overload", undefined));
    return reason;
  }
}
