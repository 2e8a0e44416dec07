/** How far a push is behind, and which frames it skips to stay current. It has no I/O. */
import { Link } from "../../../media/rtp/link";
import type { Reading } from "./uplink";

/** A group of pictures is begun if its key frame would wait no longer than `key`, and cut short at `any`. */
const MAX_WAIT_MS = { key: 1000, any: 2000 };
/** Over less than this, a link has not shown its rate. */
const BUSY_MS = 300;
/** A stall is weighed against what the link has carried in this time. */
const RATE_WINDOW_MS = 800;
const MAX_SAMPLES = 256;

interface Sample {
  at: number;
  carried: number;
  /** With what still waited then. */
  offered: number;
}

export class Backlog {
  readonly link = new Link();
  /** How long the oldest byte that has not arrived has been on its way. */
  delayMs = 0;
  /** How long a frame that is written now would wait, beyond what it takes on the idle link. */
  private waitMs = 0;
  /** Since when the server has owed an answer. */
  silentSince: number | undefined;
  /** Since when it has not read what its machine acknowledges. */
  unreadSince: number | undefined;
  private readonly samples: Sample[] = [];
  private receipts = 0;

  /** Call several times a second. `queued` is the bytes that wait in the pipeline. */
  note({ carried, waiting, receipts, roundTripMs, loss, isUnread }: Reading, queued: number, now: number): void {
    const { samples, link } = this;
    const previous = samples.at(-1);
    const stepMs = now - (previous?.at ?? now);
    const offered = carried + waiting + queued;
    if (receipts !== this.receipts) this.silentSince = undefined;
    else if (offered > (previous?.offered ?? offered) || this.delayMs > roundTripMs + stepMs) this.silentSince ??= now;
    this.receipts = receipts;
    this.unreadSince = isUnread ? (this.unreadSince ?? now) : undefined;

    // Frames that were thrown away will never arrive.
    for (const sample of samples) sample.offered = Math.min(sample.offered, offered);
    const isStale = (sample: Sample | undefined): boolean =>
      sample !== undefined && sample.offered <= carried && now - sample.at >= RATE_WINDOW_MS;
    while (isStale(samples[0]) && isStale(samples[1])) samples.shift();
    if (samples.length < MAX_SAMPLES) samples.push({ at: now, carried, offered });
    const oldest = samples.find((sample) => sample.offered > carried);
    const age = now - (oldest?.at ?? now);
    link.noteRoundTrip(roundTripMs, now);
    const idleMs = link.idleRoundTripMs ?? 0;
    // The age is known to a step. The round trip is finer, but stays as it was while nothing is sent.
    this.delayMs = Math.max(age, idleMs, Math.min(roundTripMs, age + stepMs));
    link.noteLoss(loss, stepMs, now);
    link.noteDelay(this.delayMs, carried, now);

    const rateSince = (sample: Sample): number => (carried - sample.carried) / (now - sample.at);
    const isBusy = oldest && age > 0 && this.delayMs - idleMs > BUSY_MS;
    const rate = isBusy ? Math.max(rateSince(oldest), rateSince(samples[0] as Sample)) : Infinity;
    this.waitMs = Math.max(this.delayMs, (waiting + queued) / Math.max(rate, Number.MIN_VALUE)) - idleMs;
  }

  get isDrained(): boolean {
    return this.waitMs <= BUSY_MS;
  }

  /** Whether a frame of the leading track is to be sent, given that the one before it was. */
  hasRoomFor(isKey: boolean): boolean {
    return this.waitMs <= MAX_WAIT_MS[isKey ? "key" : "any"];
  }
}
