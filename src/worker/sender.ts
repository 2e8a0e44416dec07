import { messageOf, UserError } from "../common/base/errors";
import { type Command, type Question, STATS_INTERVAL_MS, WORKER_FD } from "../common/channel/messages";
import { close, Wakeup } from "../common/libc/descriptors";
import { PollSet } from "../common/libc/poll";
import { replayBudget } from "../common/rtp/fanout";
import { NUMBERING_SLOTS } from "../common/rtp/numbering";
import type { Assembled } from "./assemble";
import { BusWatch } from "./bus";
import { CaptureClock } from "./capture-clock";
import type { Channel } from "./channel";
import { setControl } from "./controls";
import type { Pipeline } from "./gst/pipeline";
import { TapWriter } from "./tap-writer";
import { Track } from "./track";
import { UdpConsumers } from "./udp-consumers";

/** How long the last frames of a pipeline that has ended may take to leave. */
const DRAIN_TIMEOUT_MS = 200;
/** In rounds of statistics. The first is after the loop has been compiled. A collection takes a few milliseconds. */
const FIRST_COLLECTION = 8;
const COLLECTION_INTERVAL = 30;

/** The worker's loop. It sleeps in poll(2) until a sample, a command, room in a socket or a deadline wakes it. */
export class Sender {
  readonly bus: BusWatch;
  private readonly pipeline: Pipeline;
  private readonly captureClock: CaptureClock;
  private readonly tracks: Track[];
  private readonly tap: TapWriter;
  private readonly consumers: UdpConsumers;
  private readonly wakeup = new Wakeup();
  private readonly polled = new PollSet();
  private readonly busDescriptor: number;
  private reported: { caps: string; reordered: boolean[] } | undefined;
  private statsAt = performance.now();
  private statsCount = 0;
  private stopping = false;

  constructor(
    { pipeline, tracks }: Assembled,
    private readonly channel: Channel,
  ) {
    const records = new Float64Array(Bun.mmap(`/proc/self/fd/${WORKER_FD.numbering}`).buffer);
    close(WORKER_FD.numbering);
    const budget = replayBudget();
    this.pipeline = pipeline;
    this.captureClock = new CaptureClock(pipeline);
    this.bus = new BusWatch(pipeline);
    this.busDescriptor = pipeline.busDescriptor;
    this.tracks = tracks.map((ends, index) => {
      ends.sink.wakeOnSample(this.wakeup.signal, this.wakeup.descriptor);
      return new Track(ends, this.captureClock, records.subarray(index * NUMBERING_SLOTS), budget, tracks.length === 1);
    });
    const fanouts = this.tracks.map(({ fanout }) => fanout);
    this.tap = new TapWriter(fanouts);
    this.consumers = new UdpConsumers(fanouts, channel);
  }

  /** Returns when told to stop. Throws when the pipeline fails or ends. */
  run(): void {
    this.bus.start();
    this.handleCommands();
    let endedAt = Infinity;
    while (!this.stopping) {
      const now = performance.now();
      const wake = this.move(now);
      if (this.bus.ended) {
        endedAt = Math.min(endedAt, now);
        if (wake === Infinity || now - endedAt > DRAIN_TIMEOUT_MS) throw new UserError("the pipeline reached its end");
      }
      if (this.tracks.some((track, index) => track.reordered !== this.reported?.reordered[index])) this.reportCaps();
      if (now >= this.statsAt + STATS_INTERVAL_MS) this.reportStats(now);
      this.sleepUntil(Math.min(wake, this.statsAt + STATS_INTERVAL_MS));
    }
  }

  private move(now: number): number {
    let wake = Infinity;
    for (const track of this.tracks) wake = Math.min(wake, track.pull(now), track.fanout.pump(now));
    return wake;
  }

  private sleepUntil(wake: number): void {
    const { polled, channel, tap, consumers } = this;
    polled.clear();
    const samples = polled.add(this.wakeup.descriptor, "read");
    const commands = polled.add(channel.descriptor, "read");
    const messages = polled.add(this.busDescriptor, "read");
    if (!channel.queue.isEmpty) polled.add(channel.descriptor, "write");
    if (!tap.queue.isEmpty) polled.add(tap.descriptor, "write");
    polled.wait(Math.min(wake, consumers.watch(polled)) - performance.now());

    if (polled.isReady(samples)) this.wakeup.clear();
    if (!channel.queue.isEmpty) channel.queue.flush();
    if (!tap.queue.isEmpty) tap.resume();
    consumers.resume(polled, performance.now());
    if (polled.isReady(commands)) this.handleCommands();
    if (polled.isReady(messages)) this.bus.check();
  }

  private handleCommands(): void {
    for (const command of this.channel.takeCommands()) this.handleCommand(command, performance.now());
  }

  private handleCommand(command: Command, now: number): void {
    switch (command.type) {
      case "keyframe":
        for (const [index, { fanout }] of this.tracks.entries()) {
          if ((command.track ?? index) === index && fanout.format?.media === "video") fanout.keyRequests.request(now);
        }
        break;
      case "tap":
        this.tap.restart(command.generation, now);
        break;
      case "ask":
        this.answer(command.id, command.question);
        break;
      case "stop":
        this.stopping = true;
        break;
      default:
        this.consumers.handleCommand(command, now);
    }
  }

  private answer(id: number, question: Question): void {
    try {
      const value =
        question.type === "set" ? setControl(this.pipeline, question.control, question.value) : this.pipeline.dot;
      this.channel.report({ type: "answer", id, value });
    } catch (error) {
      this.channel.report({ type: "answer", id, error: messageOf(error) });
    }
  }

  private reportCaps(): void {
    if (!this.tracks.every((track) => track.isDescribed)) return;
    const caps = this.tracks.map((track) => track.caps);
    const current = { caps: caps.join(), reordered: this.tracks.map((track) => track.reordered) };
    if (Bun.deepEquals(current, this.reported) || caps.includes("")) return;
    this.reported = current;
    this.channel.report({ type: "playing", caps, reordered: current.reordered });
  }

  private reportStats(now: number): void {
    const elapsed = now - this.statsAt;
    const bytes = this.tracks.reduce((sum, track) => sum + track.takeBytes(), 0);
    this.statsAt = now;
    this.captureClock.expire();
    // Bun collects old objects from its event loop, which never runs here, and a ring's parts all grow old.
    if (++this.statsCount % COLLECTION_INTERVAL === FIRST_COLLECTION) Bun.gc(true);
    if (this.channel.congested) return;
    this.reportCaps();
    const quietOf = (tracks: Track[]): number[] => tracks.map(({ lastPacketAt }) => now - lastPacketAt);
    this.channel.report({
      type: "stats",
      quietMs: Math.max(
        Math.min(...quietOf(this.tracks)),
        ...quietOf(this.tracks.filter((track) => track.isContinuous)),
      ),
      bitrate: Math.round((8000 * bytes) / elapsed),
      consumers: this.consumers.report(now),
    });
  }
}
