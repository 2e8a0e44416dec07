import { feedChild } from "../../core/delivery/child-input";
import { ConsumerGroup } from "../../core/delivery/consumer-group";
import type { Delivery } from "../../core/delivery/delivery";
import type { Engine, Muxer } from "../../core/engine/engine";
import type { Stream, TrackFacts } from "../../core/streams/stream";
import { Alarm, type Clock } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { log } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import { Waiters } from "../../platform/base/waiters";
import type { Mp4Header, Report } from "../../worker/protocol/messages";
import { FragmentRing } from "./fragments";

/** It may have to wait for a key frame. */
const HEADER_TIMEOUT_MS = 15_000;
/** A child that is given frames and makes no fragment for this long has hung. */
const OUTPUT_TIMEOUT_MS = 10_000;

export interface MuxedTrack {
  track: number;
  facts: TrackFacts;
}

export interface MuxerContext {
  stream: Stream;
  delivery: Delivery;
  engine: Engine;
  clock: Clock;
}

/** The child that makes an MP4 of some tracks, with the consumers that feed it and the ring that it fills. */
export class SharedMuxer {
  readonly fragments: FragmentRing;
  readonly ended = new Emitter<[reason: string]>();
  private readonly child: Muxer;
  private readonly inputs: ConsumerGroup;
  private readonly waiters: Waiters;
  private readonly watchdog: Alarm;
  private readonly unsubscribe: () => void;
  private header: Mp4Header | undefined;
  private endReason: string | undefined;
  /** Tells the child that the tracks' clocks have to be compared again. */
  private workers = 0;

  /** The leading track comes first. */
  constructor(
    tracks: MuxedTrack[],
    private readonly context: MuxerContext,
  ) {
    const { stream, delivery, engine, clock } = context;
    const lead = tracks[0] as MuxedTrack;
    const askForKeyFrame = (): void => stream.send({ type: "keyframe", track: lead.track });
    this.fragments = new FragmentRing(clock, askForKeyFrame);
    this.waiters = new Waiters(clock);
    this.watchdog = new Alarm(clock);
    this.inputs = new ConsumerGroup(delivery, { onFailure: (reason) => this.end(reason) });
    this.child = engine.mux(
      { caps: tracks.map(({ facts }) => facts.caps), hasBFrames: lead.facts.reordered },
      {
        report: (report) => this.handleReport(report),
        fragment: (bytes) => {
          this.watchdog.clear();
          if (this.endReason === undefined) this.fragments.push(bytes);
        },
        room: () => {
          for (const input of this.inputs.all) input.unblock();
        },
      },
    );
    feedChild(
      this.child,
      this.inputs,
      tracks.map(({ track }) => track),
      () => this.workers,
      () => {
        if (!this.watchdog.isSet) this.watchdog.set(OUTPUT_TIMEOUT_MS, () => this.fail("the muxer gives nothing"));
      },
    );
    // It is there by the time that the child has started.
    askForKeyFrame();
    this.unsubscribe = stream.workerEnded.on(() => {
      this.workers++;
      // Its last frame may have been cut short.
      this.watchdog.clear();
    });
  }

  /** Resolves once a viewer can start. */
  async ready(): Promise<Mp4Header> {
    await this.waiters.until(() => this.header !== undefined || this.endReason !== undefined, HEADER_TIMEOUT_MS);
    if (this.header) await this.fragments.freshKeyFrame();
    if (this.header && this.endReason === undefined) return this.header;
    const cause = this.endReason ?? "it has given no key frame yet";
    throw new Refusal("unavailable", `no MP4 of stream "${this.context.stream.name}": ${cause}; try again`);
  }

  end(reason: string): void {
    if (this.endReason !== undefined) return;
    this.endReason = reason;
    this.unsubscribe();
    this.watchdog.clear();
    this.inputs.close();
    this.child.kill();
    this.fragments.dispose();
    this.waiters.wake();
    this.ended.emit(reason);
  }

  private fail(reason: string): void {
    log.warning(`${this.context.stream.name}: live.mp4 fails: ${reason}`);
    this.end(reason);
  }

  private handleReport(report: Report): void {
    if (this.endReason !== undefined) return;
    if (report.type === "ready") for (const input of this.inputs.all) input.play();
    else if (report.type === "outdated") this.end(report.reason);
    else if (report.type === "failed") this.fail(report.message);
    else if (report.type === "header") {
      this.header = report;
      this.waiters.wake();
    }
  }
}
