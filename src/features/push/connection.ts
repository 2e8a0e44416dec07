import type { Deliveries } from "../../core/delivery/delivery";
import { LiveFeed } from "../../core/delivery/live-feed";
import type { Selection } from "../../core/streams/selection";
import type { TrackFacts } from "../../core/streams/stream";
import type { Clock } from "../../platform/base/clock";
import { Refusal } from "../../platform/base/refusal";
import type { Role, SharedChild } from "../../platform/process/shared-child";
import type { PushTarget } from "./config";
import type { PusherMessages, PushReport } from "./messages";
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
  /** Several times a second, while the server takes the stream. */
  live(): void;
  failed(reason: string): void;
}

/** One try at a server: an output in the pusher's process, with its feed. */
export class PushConnection {
  readonly feed: LiveFeed<PushReport>;
  private readonly releaseSelection: () => void;

  constructor(
    selection: Selection,
    { protocol, properties }: PushTarget,
    context: ConnectionContext,
    { live, failed }: ConnectionListener,
  ) {
    const { stream, tracks } = selection;
    const facts = tracks.map((track) => stream.factsOf(track));
    if (!facts.every((each) => each !== undefined)) throw new Refusal("unavailable", "the stream has just changed");
    const chosen = pushedTracks(protocol, facts);
    if (typeof chosen === "string") throw new Refusal("unplayable", chosen);
    this.feed = new LiveFeed<PushReport>(
      stream,
      chosen.map((index) => ({ track: tracks[index] as number, facts: facts[index] as TrackFacts })),
      (task, listener) => context.child.open({ ...task, protocol, properties }, listener),
      context,
      { report: live, outdated: failed, failed },
    );
    this.releaseSelection = selection.hold(failed);
  }

  close(): void {
    this.feed.close();
    this.releaseSelection();
  }
}
