import { messageOf, UserError } from "../common/base/errors";
import { type Order, type Question, STATS_INTERVAL_MS, WORKER_FD } from "../common/channel/messages";
import { close, Wakeup } from "../common/libc/descriptors";
import { releaseStartUpCode } from "../common/libc/pages";
import { PollSet } from "../common/libc/poll";
import { replayBudget } from "../common/rtp/fanout";
import { NUMBERING_SLOTS } from "../common/rtp/numbering";
import type { Assembled } from "./assemble";
import { BusWatch } from "./bus";
import type { Link } from "./channel";
import { setControl } from "./controls";
import type { Pipeline } from "./gst/pipeline";
import { TapWriter } from "./tap-writer";
import { Track } from "./track";
import { UdpTarget } from "./udp-transport";

/** How long the last frames of a pipeline that has ended may take to leave. */
const DRAIN_TIMEOUT_MS = 200;
/** By this round of statistics, the loop has been compiled. */
const SETTLED = 8;
/** In rounds of statistics. A collection takes a few milliseconds. */
const COLLECTION_INTERVAL = 30;

/** The worker's loop. It sleeps in poll(2) until a sample, an order, room in a socket or a deadline wakes it. */
export class Sender {
  readonly bus: BusWatch;
  private readonly pipeline: Pipeline;
  private readonly tracks: Track[];
  private readonly tap: TapWriter;
  private readonly targets = new Map<number, UdpTarget>();
  private readonly blocked = new Set<UdpTarget>();
  private readonly wakeup = new Wakeup();
  private readonly polled = new PollSet();
  private readonly busDescriptor: number;
  private reportedCaps = "";
  private statsAt = performance.now();
  private statsCount = 0;
  private stopping = false;

  constructor(
    { pipeline, tracks }: Assembled,
    private readonly link: Link,
  ) {
    const records = new Float64Array(Bun.mmap(`/proc/self/fd/${WORKER_FD.numbering}`).buffer);
    close(WORKER_FD.numbering);
    const budget = replayBudget();
    this.pipeline = pipeline;
    this.bus = new BusWatch(pipeline);
    this.busDescriptor = pipeline.busDescriptor;
    this.tracks = tracks.map((ends, index) => {
      ends.sink.wakeOnSample(this.wakeup.signal, this.wakeup.descriptor);
      return new Track(pipeline, ends, records.subarray(index * NUMBERING_SLOTS), budget, tracks.length === 1);
    });
    this.tap = new TapWriter(this.tracks.map(({ fanout }) => fanout));
  }

  /** Returns when told to stop. Throws when the pipeline fails or ends. */
  run(): void {
    this.bus.start();
    this.obeyOrders();
    let endedAt = Infinity;
    while (!this.stopping) {
      const now = performance.now();
      const wake = this.move(now);
      if (this.bus.ended) {
        endedAt = Math.min(endedAt, now);
        if (wake === Infinity || now - endedAt > DRAIN_TIMEOUT_MS) throw new UserError("the pipeline reached its end");
      }
      if (!this.reportedCaps || this.tracks.some((track) => track.takeNews())) this.reportCaps();
      if (now >= this.statsAt + STATS_INTERVAL_MS) this.reportStats(now);
      this.sleep(Math.min(wake, this.statsAt + STATS_INTERVAL_MS) - performance.now());
    }
  }

  private move(now: number): number {
    let wake = Infinity;
    for (const track of this.tracks) wake = Math.min(wake, track.pull(now), track.fanout.pump(now));
    return wake;
  }

  private sleep(timeout: number): void {
    const { polled, link, tap } = this;
    polled.clear();
    const samples = polled.add(this.wakeup.descriptor, "read");
    const orders = polled.add(link.descriptor, "read");
    const messages = polled.add(this.busDescriptor, "read");
    if (link.waiting > 0) polled.add(link.descriptor, "write");
    if (tap.waiting > 0) polled.add(tap.descriptor, "write");
    const waiting = Array.from(this.blocked, (target) => ({ target, slot: polled.add(target.descriptor, "write") }));
    polled.wait(timeout);

    if (polled.isReady(samples)) this.wakeup.clear();
    if (link.waiting > 0) link.flush();
    if (tap.waiting > 0) tap.resume();
    for (const { target, slot } of waiting) if (polled.isReady(slot)) target.unblock();
    if (polled.isReady(orders)) this.obeyOrders();
    if (polled.isReady(messages)) this.bus.check();
  }

  private obeyOrders(): void {
    for (const order of this.link.takeOrders()) this.obey(order, performance.now());
  }

  private obey(order: Order, now: number): void {
    switch (order.type) {
      case "play": {
        const { id, track } = order.target;
        const fanout = this.tracks[track]?.fanout;
        if (!fanout) break;
        const target = this.targets.get(id) ?? new UdpTarget(order.target, fanout, this.blocked);
        this.targets.set(id, target);
        target.cursor.play(now, order.hold ? (packet) => this.link.report({ type: "first", id, packet }) : undefined);
        break;
      }
      case "release":
        this.targets.get(order.id)?.unblock();
        break;
      case "pause":
        this.targets.get(order.id)?.cursor.pause();
        break;
      case "remove":
        this.targets.get(order.id)?.close();
        this.targets.delete(order.id);
        break;
      case "keyframe":
        for (const [index, { fanout }] of this.tracks.entries()) {
          if ((order.track ?? index) === index && fanout.format?.media === "video") fanout.keyRequests.request(now);
        }
        break;
      case "tap":
        this.tap.restart(order.generation, now);
        break;
      case "ask":
        this.answer(order.id, order.question);
        break;
      case "stop":
        this.stopping = true;
    }
  }

  private answer(id: number, question: Question): void {
    try {
      const value =
        question.type === "set" ? setControl(this.pipeline, question.control, question.value) : this.pipeline.dot;
      this.link.report({ type: "answer", id, value });
    } catch (error) {
      this.link.report({ type: "answer", id, error: messageOf(error) });
    }
  }

  private reportCaps(): void {
    if (!this.tracks.every((track) => track.isDescribed)) return;
    const caps = this.tracks.map((track) => track.caps);
    const reordered = this.tracks.map((track) => track.reordered);
    const news = [caps, reordered].join();
    if (news === this.reportedCaps || caps.includes("")) return;
    this.reportedCaps = news;
    this.link.report({ type: "playing", caps, reordered, clocks: this.tracks.map(({ clock }) => clock) });
  }

  /** Bun collects old objects from its event loop, which never runs here, and a ring's parts all grow old. */
  private tidyMemory(): void {
    if (++this.statsCount % COLLECTION_INTERVAL === SETTLED) Bun.gc(true);
    if (this.statsCount === SETTLED) releaseStartUpCode();
  }

  private reportStats(now: number): void {
    const elapsed = now - this.statsAt;
    const bytes = this.tracks.reduce((sum, track) => sum + track.takeBytes(), 0);
    this.statsAt = now;
    this.tidyMemory();
    if (this.link.congested) return;
    this.reportCaps();
    const quietOf = (tracks: Track[]): number[] => tracks.map(({ lastPacketAt }) => now - lastPacketAt);
    this.link.report({
      type: "stats",
      quiet: Math.max(Math.min(...quietOf(this.tracks)), ...quietOf(this.tracks.filter((track) => track.isContinuous))),
      bitrate: Math.round((8000 * bytes) / elapsed),
      clocks: this.tracks.map(({ clock }) => clock),
      targets: Array.from(this.targets, ([id, { cursor }]) => ({ id, ...cursor.takeDelivery() })),
    });
  }
}
