import { NOTHING_SENT, type Totals } from "../../media/rtp/consumer";
import type { Clock } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import type { Load } from "../../platform/base/load";
import type { FeedReport, FeedStart, Report } from "../../worker/protocol/messages";
import type { Engine } from "../engine/engine";
import type { Stream } from "../streams/stream";
import { type Consumer, type ConsumerOwner, type ConsumerRequest, recentLosses } from "./consumer";
import { FeedConsumer } from "./feed";
import { Tap } from "./tap";
import { TapConsumer } from "./tap-consumer";
import { TargetTable } from "./targets";
import { UdpConsumer, type UdpHost } from "./udp-consumer";

/** One stream's consumers. It passes on what the stream's worker says, and adds up what they send. */
export class Delivery {
  readonly totals: Totals = { ...NOTHING_SENT };
  private readonly inWorker = new Map<number, UdpConsumer>();
  private readonly onTap = new Map<number, TapConsumer>();
  private readonly feeds = new Map<number, FeedConsumer>();
  private readonly tap: Tap;
  private readonly host: UdpHost;

  constructor(
    stream: Stream,
    engine: Engine,
    private readonly clock: Clock,
    { targets, congested, loaded }: Pick<Deliveries, "targets" | "congested" | "loaded">,
  ) {
    this.tap = new Tap(clock, stream);
    this.host = {
      clock,
      targets,
      openPorts: (target, listener) => engine.openPorts(target, listener),
      send: (command) => stream.send(command),
      noteLink: ({ track, canStepDown }, link) => {
        if (!canStepDown) stream.noteLink(track, link);
        if (link.state === "congested") congested.emit();
      },
      count: ({ packets, bytes, droppedFrames, resentPackets }) => {
        this.totals.packets += packets;
        this.totals.bytes += bytes;
        this.totals.droppedFrames += droppedFrames;
        this.totals.resentPackets += resentPackets;
      },
      remove: (consumer) => {
        this.inWorker.delete(consumer.id);
        this.onTap.delete(consumer.id);
      },
    };
    stream.workerStarted.on(() => {
      for (const consumer of this.inWorker.values()) consumer.announce();
      this.tap.request();
    });
    stream.reported.on((report) =>
      report.type === "load" ? loaded.emit(stream, report.load) : this.handleReport(report),
    );
    stream.tapped.on((message) => this.tap.receive(message));
  }

  /** The loss that each consumer's viewer has lately reported, if it has. */
  get losses(): number[] {
    return recentLosses([...this.inWorker.values(), ...this.onTap.values()], this.clock.now());
  }

  consume({ via, ...description }: ConsumerRequest, owner: ConsumerOwner): Consumer {
    if (via.kind === "udp") {
      const consumer = new UdpConsumer(description, this.host, owner, via);
      this.inWorker.set(consumer.id, consumer);
      return consumer;
    }
    const consumer = new TapConsumer(description, this.host, owner, via.rings ?? this.tap, via.transport);
    this.onTap.set(consumer.id, consumer);
    return consumer;
  }

  feed(start: FeedStart, onReport: (report: FeedReport) => void): FeedConsumer {
    const feed: FeedConsumer = new FeedConsumer(
      start,
      { send: this.host.send, remove: () => this.feeds.delete(feed.id) },
      onReport,
    );
    this.feeds.set(feed.id, feed);
    return feed;
  }

  private handleReport(report: Report): void {
    if (report.type === "playing" || report.type === "rendition") this.tap.pump();
    else if (report.type === "feed") this.feeds.get(report.id)?.onReport(report);
    else if (report.type === "consumer") {
      const consumer = this.inWorker.get(report.id);
      consumer?.guard(() => consumer.handleEvent(report.event));
    } else if (report.type === "stats") {
      for (const each of report.consumers) this.inWorker.get(each.id)?.handleReport(each);
      for (const consumer of this.onTap.values()) consumer.guard(() => consumer.report());
    }
  }
}

/** Every stream's delivery, each made when it is first needed. */
export class Deliveries {
  readonly targets = new TargetTable();
  /** Some viewer's link has just been judged so. */
  readonly congested = new Emitter();
  /** How busy a stream's worker is with sending. */
  readonly loaded = new Emitter<[Stream, load: Load]>();
  private readonly byStream = new WeakMap<Stream, Delivery>();

  constructor(
    private readonly engine: Engine,
    private readonly clock: Clock,
  ) {}

  of(stream: Stream): Delivery {
    return this.byStream.getOrInsertComputed(stream, () => new Delivery(stream, this.engine, this.clock, this));
  }
}
