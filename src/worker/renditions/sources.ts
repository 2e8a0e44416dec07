/** Where renditions get raw frames: from in front of the pipeline's encoder, or by decoding a track. */

import { codecOf } from "../../media/codecs";
import { Joiner } from "../../media/frames/joiner";
import { Timeline } from "../../media/frames/timeline";
import type { TrackFormat } from "../../media/rtp/caps";
import { type ConsumerCore, NOTHING_SENT, type Transport } from "../../media/rtp/consumer";
import { type Display, displayOf, withDisplay, withPixelShape } from "../../media/rtp/display";
import type { Fanout } from "../../media/rtp/fanout";
import { timestampOf } from "../../media/rtp/packet";
import type { Part } from "../../media/rtp/ring";
import { UserError } from "../../platform/base/errors";
import type { FrameTap } from "../../platform/gst/frame-tap";
import { CapsReader, HeldBuffer } from "../../platform/gst/frames";
import { addressOf } from "../../platform/libc/descriptors";
import { dateOffset } from "../../platform/libc/time";
import type { CaptureClock } from "../capture-clock";
import { INPUT } from "./plan";
import type { SidePipeline, SidePipelines } from "./side-pipeline";

/** How much more a decoder is given than it has put out. Past that its consumer falls behind, and skips. */
const MAX_UNDECODED_MS = 1500;
const MAX_UNDECODED_BYTES = 8 << 20;
/** Longer than any sane wait for a key frame. Audio has none, and a browser's picture waits for the verdict on it. */
const NO_FRAME_TIMEOUT_MS = { video: 15_000, audio: 1500 };
/** With this much waiting, an audio decoder is still being loaded. */
const LOADING_BYTES = 1000;
/** Of the frames that lead up to the present, those within this time of it are passed on. */
const RECENT_MS = 50;

export interface RawFrame {
  /** Valid only during the call that it is passed to. */
  buffer: HeldBuffer;
  /** With the track's orientation and shape of pixels. */
  caps: string;
  /** In milliseconds, on the source's own timeline. */
  time: number;
  /** Since 1970. */
  captureTime: number;
}

export interface FrameSource {
  readonly kind: "raw" | "decoded";
  /** Hands over the frames that have come. Throws a UserError once it has failed. */
  drain(now: number, take: (frame: RawFrame) => void): void;
  close(): void;
}

export interface FrameTaker {
  take(frame: RawFrame, source: FrameSource["kind"], now: number): void;
  /** Its source has failed. */
  fail(error: unknown, now: number): void;
}

function shownAs(caps: string, display: Display): string {
  return withDisplay(withPixelShape(caps, display), { orientation: display.orientation });
}

export class RawSource implements FrameSource {
  readonly kind = "raw";
  private readonly turn: Display;

  constructor(
    private readonly tap: FrameTap,
    private readonly clock: CaptureClock,
    { fields }: TrackFormat,
  ) {
    this.turn = { orientation: displayOf(fields).orientation };
    tap.open();
  }

  drain(now: number, take: (frame: RawFrame) => void): void {
    const frame = this.tap.take();
    if (!frame) return;
    const { buffer, caps, runningTime } = frame;
    try {
      const captureTime = this.clock.bootTimeAt(runningTime) + dateOffset();
      take({ buffer, caps: withDisplay(caps, this.turn), time: runningTime ?? now, captureTime });
    } finally {
      buffer.release();
    }
  }

  close(): void {
    this.tap.close();
  }
}

/** A consumer of a track, which starts at its last key frame and so needs no new one. */
export class DecodedSource implements FrameSource {
  readonly kind = "decoded";
  private readonly pipeline: SidePipeline;
  private readonly consumer: ConsumerCore;
  private readonly format: TrackFormat;
  private readonly display: Display;
  private readonly joiner: Joiner;
  private readonly timeline: Timeline;
  private readonly capsReader = new CapsReader();
  /** The capture time from which frames are of use, until one has come. */
  private wantedFrom: number;
  private decodedUpTo: number | undefined;
  /** Since when it has been given packets, and has put out nothing. */
  private owingSince: number | undefined;
  private failure: string | undefined;

  constructor(
    private readonly fanout: Fanout,
    media: "video" | "audio",
    pipelines: SidePipelines,
    now: number,
  ) {
    const { ring } = fanout;
    this.format = fanout.format as TrackFormat;
    this.display = displayOf(this.format.fields);
    this.joiner = new Joiner(this.format);
    this.timeline = new Timeline(this.format.clockRate);
    this.wantedFrom = this.format.keyed ? (ring.at(ring.head - 1)?.captureTime ?? 0) - RECENT_MS : 0;
    const decoder = `decodebin caps=${media}/x-raw(ANY) expose-all-streams=false`;
    const codec = codecOf(this.format);
    const input = codec?.isMisreadByDecodebin ? `${INPUT} ! ${codec.depayloader}` : INPUT;
    this.pipeline = pipelines.make(`${input} ! ${decoder} ! identity name=stream`, this.joiner.caps);
    this.pipeline.ends.sink.configure({ "max-buffers": media === "video" ? 1 : 64, "buffer-list": false });
    this.pipeline.start();
    const transport: Transport = { paced: false, send: (part, from, to) => (this.feed(part) ? to : from) };
    const settings = { track: 0, start: "backlog", whenBehind: "skip", cname: "", totals: NOTHING_SENT } as const;
    this.consumer = fanout.open(settings, transport, {
      failed: (reason) => {
        this.failure = reason;
      },
    });
    this.consumer.cursor.play(now);
  }

  drain(now: number, take: (frame: RawFrame) => void): void {
    const { pipeline, timeline } = this;
    pipeline.check();
    if (this.failure) throw new UserError(this.failure);
    const isAudio = this.format.media === "audio";
    if (isAudio && pipeline.input.queuedBytes > LOADING_BYTES) this.owingSince = now;
    const timeoutMs = NO_FRAME_TIMEOUT_MS[isAudio ? "audio" : "video"];
    if (now - (this.owingSince ?? now) > timeoutMs)
      throw new UserError(`nothing could be decoded from the stream in ${timeoutMs / 1000} s`);
    for (let sample = pipeline.ends.sink.pull(); sample; sample = pipeline.ends.sink.pull()) {
      const buffer = HeldBuffer.of(sample);
      const caps = shownAs(this.capsReader.of(sample), this.display);
      const time = sample.runningTime(0, "pts") ?? timeline.time;
      sample.release();
      this.decodedUpTo = time;
      this.owingSince = undefined;
      const captureTime = timeline.captureTime + time - timeline.time;
      // A jump in the date must not keep it waiting.
      if (captureTime >= this.wantedFrom || timeline.jumps > 0) this.wantedFrom = 0;
      try {
        if (this.wantedFrom === 0) take({ buffer, caps, time, captureTime });
      } finally {
        buffer.release();
      }
    }
    this.consumer.cursor.unblock();
    this.fanout.pump(now);
  }

  close(): void {
    this.consumer.close();
    this.pipeline.close();
  }

  private feed(part: Part): boolean {
    const { timeline } = this;
    const { input } = this.pipeline;
    const queued = input.queuedBytes;
    this.decodedUpTo ??= timeline.time;
    if (queued > MAX_UNDECODED_BYTES || (queued > 0 && timeline.time - this.decodedUpTo > MAX_UNDECODED_MS))
      return false;
    if (part.startsFrame) timeline.advance(this.format.rtp ? timestampOf(part.data, 0) : undefined, part.captureTime);
    const { data, sizes } = this.joiner.buffersOf(part);
    input.pushPackets(addressOf(data), sizes, timeline.time);
    this.owingSince ??= performance.now();
    return true;
  }
}
