import type { Deliveries } from "../../core/delivery/delivery";
import { LiveFeed } from "../../core/delivery/live-feed";
import type { Selection } from "../../core/streams/selection";
import type { TrackFacts } from "../../core/streams/stream";
import type { Clock } from "../../platform/base/clock";
import { Refusal } from "../../platform/base/refusal";
import type { Role, SharedChild } from "../../platform/process/shared-child";
import type { PusherMessages, PushReport, PushTask } from "./messages";
import { pushedTracks } from "./plan";

export const PUSHER: Role = {
  entry: "__pusher",
  title: "the push's process",
  hang: { afterMs: 10_000, failure: "the push's process stopped responding" },
};

export interface ConnectionContext {
  deliveries: Deliveries;
  child: SharedChild<PusherMessages>;
  clock: Clock;
}

export interface ConnectionListener {
  progress(report: PushReport): void;
  failed(reason: string): void;
}

/** One try at a server: an output in the pusher's process, with its feed. */
export class PushConnection {
  readonly feed: LiveFeed<PushReport>;
  readonly openedAt: number;
  /** The stream's track that leads it. */
  readonly track: number;
  latest: PushReport | undefined;
  private readonly releaseSelection: () => void;

  constructor(
    selection: Selection,
    { protocol, properties, isProven }: Pick<PushTask, "protocol" | "properties" | "isProven">,
    context: ConnectionContext,
    { progress, failed }: ConnectionListener,
  ) {
    const { stream, tracks } = selection;
    const facts = tracks.map((track) => stream.factsOf(track));
    if (!facts.every((each) => each !== undefined)) throw new Refusal("unavailable", "the stream has just changed");
    const chosen = pushedTracks(protocol, facts);
    if (typeof chosen === "string") throw new Refusal("unplayable", chosen);
    const report = (latest: PushReport): void => {
      this.latest = latest;
      progress(latest);
    };
    this.openedAt = context.clock.now();
    this.track = tracks[chosen[0] as number] as number;
    this.feed = new LiveFeed<PushReport>(
      stream,
      chosen.map((index) => ({ track: tracks[index] as number, facts: facts[index] as TrackFacts })),
      (task, listener) => context.child.open({ ...task, protocol, properties, isProven }, listener),
      context,
      { report, outdated: failed, failed },
    );
    this.releaseSelection = selection.hold(failed);
  }

  get totals(): { bytes: number; droppedFrames: number } {
    const { bytes, droppedFrames } = this.feed.totals;
    const { skippedFrames = 0, damagedFrames = 0 } = this.latest ?? {};
    return { bytes, droppedFrames: droppedFrames + skippedFrames + damagedFrames };
  }

  close(): void {
    this.feed.close();
    this.releaseSelection();
  }
}
