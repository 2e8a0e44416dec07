import { BusWatch } from "../media/diagnose/bus";
import { type Fanout, replayBudget } from "../media/rtp/fanout";
import { messageOf, UserError } from "../platform/base/errors";
import { sendingLoad } from "../platform/base/load";
import { close, Wakeup } from "../platform/libc/descriptors";
import { PollSet } from "../platform/libc/poll";
import type { Assembled } from "./assemble";
import type { Branches } from "./branches/branches";
import { CaptureClock } from "./capture-clock";
import { CaptureLog } from "./capture-log";
import type { Channel } from "./channel";
import { CompositorInputs } from "./compositor-inputs";
import { answerAboutControls } from "./controls";
import { Feeds } from "./feeds";
import { FormatReports } from "./format-reports";
import { Health } from "./health";
import { History } from "./history";
import type { Looping } from "./looping";
import { type Command, type Question, STATS_INTERVAL_MS, WORKER_FD } from "./protocol/messages";
import { Renditions } from "./renditions/renditions";
import { TapWriter } from "./tap-writer";
import type { Track } from "./track";
import { TrackRing } from "./track-ring";
import { UdpConsumers } from "./udp-consumers";
import { encoderOf } from "./upstream";

/** How long the last frames of a pipeline that has ended may take to leave. */
const DRAIN_TIMEOUT_MS = 200;
/** In rounds of statistics. The first is after the loop has been compiled. A collection takes a few milliseconds. */
const FIRST_COLLECTION_ROUND = 8;
const COLLECTION_INTERVAL_ROUNDS = 30;

/** The worker's loop. It sleeps in poll(2) until a sample, a command, room in a socket or a deadline wakes it. */
export class Sender {
  readonly bus: BusWatch;
  private readonly captureClock: CaptureClock;
  private readonly tracks: Track[];
  private readonly tap: TapWriter;
  private readonly consumers: UdpConsumers;
  private readonly feeds: Feeds;
  private readonly history: History;
  private readonly renditions: Renditions;
  private readonly inputs: CompositorInputs;
  private readonly health: Health;
  /** Those that the daemon has been told of, by their causes. */
  private readonly warnings = new Map<string, string | undefined>();
  private readonly wakeup = new Wakeup();
  private readonly polled = new PollSet();
  private readonly busDescriptor: number;
  private readonly formats: FormatReports;
  private statsAt = performance.now();
  private statsCount = 0;
  /** When the pipeline was last at its start, and when it then reached its end. */
  private lap = { began: -Infinity, ended: Infinity };
  private outcome: "stopped" | "ended" | undefined;

  constructor(
    private readonly assembled: Assembled,
    private readonly channel: Channel,
    private readonly branches: Branches,
    private readonly looping: Looping,
  ) {
    const { pipeline, tracks } = assembled;
    const records = new Float64Array(Bun.mmap(`/proc/self/fd/${WORKER_FD.numbering}`).buffer);
    close(WORKER_FD.numbering);
    const rings = { records, budget: replayBudget() };
    this.captureClock = new CaptureClock(pipeline);
    this.bus = new BusWatch(pipeline);
    this.busDescriptor = pipeline.busDescriptor;
    this.tracks = tracks.map((ends, index) => {
      ends.sink.wakeOnSample(this.wakeup.signal, this.wakeup.descriptor);
      const track = new TrackRing(index, rings).connect(ends, this.captureClock);
      // The packets would show it only after the first viewer has been answered.
      track.gradual = encoderOf(ends)?.property("intra-refresh")?.get() === true;
      return track;
    });
    this.formats = new FormatReports(tracks, this.tracks, channel);
    this.health = new Health(assembled, this.tracks, this.bus, looping.readsFiles);
    const fanouts = this.tracks.map(({ fanout }) => fanout);
    this.renditions = new Renditions(
      { ends: tracks, fanouts, clock: this.captureClock, wakeup: this.wakeup, rings },
      (track, event) => channel.report({ type: "rendition", track, event }),
    );
    const fanoutOf = (track: number): Fanout | undefined => fanouts[track] ?? this.renditions.fanoutOf(track);
    this.tap = new TapWriter(fanoutOf);
    this.consumers = new UdpConsumers(fanoutOf, channel);
    this.history = new History(fanouts);
    this.feeds = new Feeds(fanouts, fanoutOf, this.history, channel);
    this.inputs = new CompositorInputs(pipeline.elements);
    sendingLoad.sampled.on((load) => channel.report({ type: "load", load }));
  }

  /** Returns when told to stop, or at the end of files that it cannot rewind. Throws when the pipeline fails. */
  async run(): Promise<"stopped" | "ended"> {
    const { tracks, attendants } = this.assembled;
    const hasSockets = attendants.some(({ needsEventLoop }) => needsEventLoop);
    // A live source paces itself. With no other track to stay in step with, waiting for the clock only adds latency.
    this.bus.start(() => {
      if (tracks.length === 1) tracks[0]?.sink.configure({ sync: false });
    });
    this.lap.began = performance.now();
    this.handleCommands();
    while (!this.outcome) {
      this.step();
      if (hasSockets || this.branches.needsEventLoop) await new Promise(setImmediate);
    }
    return this.outcome;
  }

  /** Call after `run`, however that ended. */
  drainFeeds(): void {
    this.feeds.drain(() => {
      for (const command of this.channel.takeCommands()) {
        if (command.type === "feed") this.feeds.handleCommand(command, performance.now());
      }
    });
  }

  private step(): void {
    const now = performance.now();
    let wake = this.moveMedia(now);
    this.formats.checkTracks();
    if (this.bus.ended) wake = Math.min(wake, this.handleEnd(now, wake === Infinity));
    wake = Math.min(wake, this.renditions.advance(now), this.feeds.advance(now));
    if (now >= this.statsAt + STATS_INTERVAL_MS) this.reportStats(now);
    if (!this.outcome) this.sleepUntil(Math.min(wake, this.statsAt + STATS_INTERVAL_MS));
  }

  /** Returns when to call again. */
  private handleEnd(now: number, isDrained: boolean): number {
    const { lap, looping, tracks } = this;
    lap.ended = Math.min(lap.ended, now);
    const loops =
      looping.readsFiles && tracks.some(({ lastPacketAt, fanout }) => fanout.format && lastPacketAt > lap.began);
    if (loops && now < looping.dueAt) return looping.dueAt;
    if (loops && looping.rewind()) {
      for (const track of tracks) track.startOver();
      this.captureClock.expire();
      this.bus.ended = false;
      this.lap = { began: now, ended: Infinity };
      return Infinity;
    }
    if (!isDrained && now < lap.ended + DRAIN_TIMEOUT_MS) return lap.ended + DRAIN_TIMEOUT_MS;
    if (!loops) throw new UserError("the pipeline reached its end");
    this.outcome = "ended";
    return now;
  }

  private moveMedia(now: number): number {
    let wake = Infinity;
    for (const attendant of this.assembled.attendants) wake = Math.min(wake, attendant.advance(now));
    this.history.update(now);
    for (const track of this.tracks) wake = Math.min(wake, track.pull(now));
    this.health.fillAudio(now);
    for (const track of this.tracks) wake = Math.min(wake, track.fanout.pump(now));
    this.history.copyToSpool(now);
    return wake;
  }

  private sleepUntil(wake: number): void {
    const { polled, channel, tap, consumers, branches } = this;
    polled.clear();
    const samples = polled.add(this.wakeup.descriptor, "read");
    const commands = polled.add(channel.descriptor, "read");
    const messages = polled.add(this.busDescriptor, "read");
    if (!channel.queue.isEmpty) polled.add(channel.descriptor, "write");
    if (!tap.queue.isEmpty) polled.add(tap.descriptor, "write");
    for (const { descriptors } of this.assembled.attendants) for (const each of descriptors) polled.add(each, "read");
    this.feeds.watch(polled);
    polled.wait(Math.min(wake, consumers.watch(polled), branches.watch(polled)) - performance.now());

    if (polled.isReady(samples)) this.wakeup.clear();
    if (!channel.queue.isEmpty) channel.queue.flush();
    if (!tap.queue.isEmpty) tap.resume();
    const now = performance.now();
    consumers.resume(polled, now);
    branches.resume(polled, now);
    if (polled.isReady(commands)) this.handleCommands();
    if (polled.isReady(messages)) this.bus.check();
  }

  private handleCommands(): void {
    for (const command of this.channel.takeCommands()) this.handleCommand(command, performance.now());
  }

  private handleCommand(command: Command, now: number): void {
    switch (command.type) {
      case "keyframe":
        for (const [track, fanout] of [
          ...this.tracks.map(({ fanout }) => fanout).entries(),
          ...this.renditions.fanouts,
        ]) {
          if ((command.track ?? track) === track && fanout.format?.media === "video") fanout.keyRequests.request(now);
        }
        break;
      case "tap":
        this.tap.restart(command.track, command.generation, now);
        break;
      case "rendition":
        this.renditions.set(command.track, command.recipe, now);
        break;
      case "feed":
        this.feeds.handleCommand(command, now);
        break;
      case "preRoll":
        this.history.setPreRoll(command.milliseconds, command.spool, now);
        break;
      case "logCaptures":
        for (const track of this.tracks) track.captures = command.isOn ? new CaptureLog() : undefined;
        break;
      case "ask":
        this.answer(command.id, command.question, now);
        break;
      case "stop":
        this.outcome = "stopped";
        break;
      default:
        this.consumers.handleCommand(command, now);
    }
  }

  private answer(id: number, question: Question, now: number): void {
    if (question.type === "still") {
      this.renditions.askForStill(
        question.track,
        (reply) => this.channel.report({ type: "answer", id, ...reply }),
        now,
      );
      return;
    }
    try {
      const { pipeline, elements } = this.assembled;
      const value =
        question.type !== "graph"
          ? answerAboutControls(elements, question)
          : pipeline.dotWith(this.branches.all.map((branch) => branch.pipeline));
      this.channel.report({ type: "answer", id, value });
    } catch (error) {
      this.channel.report({ type: "answer", id, error: messageOf(error) });
    }
  }

  private reportStats(now: number): void {
    const elapsed = now - this.statsAt;
    const bytes = this.tracks.reduce((sum, track) => sum + track.takeBytes(), 0);
    // This process was paused, and its source with it. That time is no stall.
    if (elapsed > 2 * STATS_INTERVAL_MS)
      for (const track of this.tracks) track.lastPacketAt = Math.min(now, track.lastPacketAt + elapsed);
    this.statsAt = now;
    this.captureClock.expire();
    // Bun collects old objects from its event loop, which never runs here, and a ring's parts all grow old.
    if (++this.statsCount % COLLECTION_INTERVAL_ROUNDS === FIRST_COLLECTION_ROUND) Bun.gc(true);
    if (this.channel.congested) return;
    this.formats.checkCaps();
    this.feeds.report(now);
    this.renditions.report(now);
    if (this.formats.hasReported) for (const warning of this.inputs.check()) this.channel.report(warning);
    const warnings = { ...this.health.warnings(now), "pre-roll": this.history.warningAt(now) };
    for (const [cause, message] of Object.entries(warnings)) {
      if (message !== this.warnings.get(cause)) this.channel.report({ type: "warning", cause, message });
      this.warnings.set(cause, message);
    }
    this.channel.report({
      type: "stats",
      ...this.health.stall(now),
      bitrate: Math.round((8000 * bytes) / elapsed),
      captureTimes: this.tracks.find(({ fanout }) => fanout.format?.media === "video")?.captures?.take(),
      consumers: this.consumers.report(now),
    });
  }
}
