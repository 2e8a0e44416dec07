import type { LiveCommand, LiveReport, LiveTask } from "../../media/frames/live-messages";
import { KEY_WAIT_MS } from "../../media/rtp/key-requests";
import type { PipeAddress } from "../../media/rtp/tap-messages";
import { Alarm, type Clock } from "../../platform/base/clock";
import type { OutputHandle, OutputListener } from "../../platform/process/shared-child";
import type { FeedReport } from "../../worker/protocol/messages";
import type { Stream, TrackFacts } from "../streams/stream";
import type { Deliveries } from "./delivery";
import type { FeedConsumer } from "./feed";

export interface FedTrack {
  track: number;
  facts: TrackFacts;
}

export interface LiveFeedListener<Report> extends OutputListener<Report> {
  /** About once a second, while the worker has media to send. */
  fed?(): void;
  /** The stream has changed, and needs a new output. */
  outdated(reason: string): void;
  failed(reason: string): void;
}

/**
 * Opens an output in a shared child, and has each of the stream's workers in turn feed it, from the last key frame on.
 * The feed skips when the output falls behind, and counts as no viewer.
 */
export class LiveFeed<Report extends { type: string }> {
  readonly totals = { bytes: 0, droppedFrames: 0 };
  private readonly output: OutputHandle<LiveCommand>;
  private readonly starting: Alarm;
  private readonly unsubscribes: (() => void)[];
  private feed: FeedConsumer | undefined;
  /** Each new pipe replaces the one before, so only the last answer counts. */
  private awaitedPipes = 0;
  private isClosed = false;

  /** The leading track comes first. */
  constructor(
    private readonly stream: Stream,
    private readonly tracks: FedTrack[],
    openOutput: (task: LiveTask, listener: OutputListener<Report | LiveReport>) => OutputHandle<LiveCommand>,
    private readonly context: { deliveries: Deliveries; clock: Clock },
    private readonly listener: LiveFeedListener<Report>,
  ) {
    this.output = openOutput(
      { caps: tracks.map(({ facts }) => facts.caps), hasBFrames: tracks[0]?.facts.reordered ?? false },
      {
        report: (report) => this.isClosed || this.handleReport(report),
        data: (bytes) => this.isClosed || listener.data?.(bytes),
      },
    );
    void this.output.ended.then((failure) => this.isClosed || listener.failed(failure ?? "it has ended"));
    this.unsubscribes = [stream.workerStarted.on(() => this.askForPipe()), stream.workerEnded.on(() => this.endFeed())];
    this.starting = new Alarm(context.clock);
    // A key frame that is asked for now is there by then.
    this.starting.set(KEY_WAIT_MS, () => this.askForPipe());
  }

  askForKeyFrame(): void {
    this.stream.send({ type: "keyframe", track: this.tracks[0]?.track });
  }

  close(): void {
    this.isClosed = true;
    this.starting.clear();
    for (const unsubscribe of this.unsubscribes.splice(0)) unsubscribe();
    this.endFeed();
    this.output.close();
  }

  private askForPipe(): void {
    this.starting.clear();
    this.endFeed();
    this.awaitedPipes++;
    this.output.send({ type: "listen" });
  }

  private handleReport(report: Report | LiveReport): void {
    const live = report as LiveReport;
    if (live.type === "outdated") this.listener.outdated(live.reason);
    else if (live.type !== "listening") this.listener.report(report as Report);
    else if (--this.awaitedPipes === 0) this.openFeed(live.pipe);
  }

  private openFeed(pipe: PipeAddress): void {
    const { totals, listener } = this;
    const { deliveries, clock } = this.context;
    const earlier = { ...totals };
    const onReport = ({ sentBytes, lostFrames, failure }: FeedReport): void => {
      const hasSent = earlier.bytes + sentBytes > totals.bytes;
      totals.bytes = earlier.bytes + sentBytes;
      totals.droppedFrames = earlier.droppedFrames + lostFrames;
      if (failure) listener.failed(failure);
      else if (hasSent) listener.fed?.();
    };
    const liveTracks = this.tracks.map(({ track }) => track);
    this.feed = deliveries.of(this.stream).feed({ since: clock.bootTime(), liveTracks }, onReport);
    this.feed.attach(pipe);
  }

  private endFeed(): void {
    this.feed?.close();
    this.feed = undefined;
  }
}
