import type { Fanout } from "../media/rtp/fanout";
import { AUDIO_LEAD_MS } from "../media/rtp/feed";
import { MAX_PRE_ROLL_BYTES, RING_BYTES } from "../media/rtp/ring";
import { messageOf } from "../platform/base/errors";
import type { SpoolAddress } from "./protocol/messages";
import { SpoolWriter } from "./spool-writer";

/** A command to record reaches the worker within this time, and a key frame may come meanwhile. */
const COMMAND_DELAY_MS = 300;

/** Has the rings keep what a recording would start with: the pre-roll, back to a key frame, with its audio. */
export class History {
  private preRollMs = 0;
  private spool: SpoolWriter | undefined;
  private spoolFailure: string | undefined;

  constructor(private readonly fanouts: Fanout[]) {}

  setPreRoll(milliseconds: number, address: SpoolAddress | undefined, now: number): void {
    this.preRollMs = milliseconds;
    for (const { ring } of this.fanouts) ring.limit = RING_BYTES + (milliseconds > 0 ? MAX_PRE_ROLL_BYTES : 0);
    if (!address || address.name !== this.spool?.name) this.dropSpool(undefined);
    try {
      if (address) this.spool ??= new SpoolWriter(address, this.fanouts, now);
    } catch (error) {
      this.dropSpool(messageOf(error));
    }
    if (this.spool) this.spool.keptMs = milliseconds + COMMAND_DELAY_MS;
  }

  /** The pre-roll is counted in footage, so it reaches further back by this much. */
  dropoutMsAt(now: number): number {
    return this.spool?.dropoutMsAt(now) ?? 0;
  }

  /** Call when the rings have new parts. */
  copyToSpool(now: number): void {
    try {
      this.spool?.feed.advance(now);
    } catch (error) {
      this.dropSpool(messageOf(error));
    }
  }

  /** Call before the rings are trimmed. */
  update(now: number): void {
    const since = now - this.preRollMs - COMMAND_DELAY_MS - this.dropoutMsAt(now);
    let firstPicture = Infinity;
    for (const { format, ring } of this.fanouts) {
      if (format?.media === "video") firstPicture = Math.min(firstPicture, ring.oldestStart?.arrival ?? Infinity);
    }
    for (const { format, ring } of this.fanouts) {
      ring.keepSince = format?.media === "audio" ? Math.min(since, firstPicture - AUDIO_LEAD_MS) : since;
    }
  }

  /** Says so if the pre-roll does not fit. */
  warningAt(now: number): string | undefined {
    if (this.spoolFailure) return `the pre-roll would not outlast a failure of the pipeline: ${this.spoolFailure}`;
    const crowded = this.preRollMs > 0 && this.fanouts.some(({ ring }) => now - ring.crowdedAt < 60_000);
    const megabytes = MAX_PRE_ROLL_BYTES >> 20;
    return crowded
      ? `pre_roll needs over ${megabytes} MiB at this bitrate, so a recording would start later`
      : undefined;
  }

  private dropSpool(failure: string | undefined): void {
    this.spool?.close();
    this.spool = undefined;
    this.spoolFailure = failure;
  }
}
