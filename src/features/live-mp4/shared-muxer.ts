import type { Deliveries } from "../../core/delivery/delivery";
import { type FedTrack, LiveFeed } from "../../core/delivery/live-feed";
import type { Stream } from "../../core/streams/stream";
import type { Clock } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { log } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import { Waiters } from "../../platform/base/waiters";
import type { Role, SharedChild } from "../../platform/process/shared-child";
import { FragmentRing } from "./fragments";
import type { Mp4Header, MuxerMessages } from "./messages";

/** It may have to wait for a key frame. */
const HEADER_TIMEOUT_MS = 15_000;
/** An output that is given frames and makes no fragment for this many seconds has hung. */
const OUTPUT_TIMEOUT_S = 10;
const HUNG = "the muxer gives nothing";

export const MUXER: Role = {
  entry: "__muxer",
  title: "the muxer's process",
  hang: { afterMs: 1000 * OUTPUT_TIMEOUT_S, failure: HUNG },
};

export interface MuxerContext {
  deliveries: Deliveries;
  child: SharedChild<MuxerMessages>;
  clock: Clock;
}

/** An MP4 of some tracks: an output in the muxer's process, with its feed and the ring that it fills. */
export class SharedMuxer {
  readonly fragments: FragmentRing;
  readonly ended = new Emitter<[reason: string]>();
  private readonly feed: LiveFeed<Mp4Header>;
  private readonly waiters: Waiters;
  private header: Mp4Header | undefined;
  private endReason: string | undefined;
  private secondsWithoutFragment = 0;

  /** The leading track comes first. */
  constructor(
    private readonly stream: Stream,
    tracks: FedTrack[],
    context: MuxerContext,
  ) {
    const { child, clock } = context;
    this.fragments = new FragmentRing(clock, () => this.feed.askForKeyFrame());
    this.waiters = new Waiters(clock);
    this.feed = new LiveFeed<Mp4Header>(stream, tracks, (task, listener) => child.open(task, listener), context, {
      report: (header) => {
        this.header = header;
        this.waiters.wake();
      },
      data: (fragment) => {
        this.secondsWithoutFragment = 0;
        this.fragments.push(fragment);
      },
      fed: () => {
        if (++this.secondsWithoutFragment > OUTPUT_TIMEOUT_S) this.fail(HUNG);
      },
      outdated: (reason) => this.end(reason),
      failed: (reason) => this.fail(reason),
    });
    this.feed.askForKeyFrame();
  }

  /** Resolves once a viewer can start. */
  async ready(): Promise<Mp4Header> {
    await this.waiters.until(() => this.header !== undefined || this.endReason !== undefined, HEADER_TIMEOUT_MS);
    if (this.header) await this.fragments.freshKeyFrame();
    if (this.header && this.endReason === undefined) return this.header;
    const cause = this.endReason ?? "it has given no key frame yet";
    throw new Refusal("unavailable", `no MP4 of stream "${this.stream.name}": ${cause}; try again`);
  }

  end(reason: string): void {
    if (this.endReason !== undefined) return;
    this.endReason = reason;
    this.feed.close();
    this.fragments.dispose();
    this.waiters.wake();
    this.ended.emit(reason);
  }

  private fail(reason: string): void {
    log.warning(`${this.stream.name}: live.mp4 fails: ${reason}`);
    this.end(reason);
  }
}
