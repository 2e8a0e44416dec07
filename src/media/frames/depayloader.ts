import { UserError } from "../../platform/base/errors";
import { AppSink } from "../../platform/gst/appsink";
import type { Element, Pad } from "../../platform/gst/element";
import { CapsReader, HeldBuffer, PadInput } from "../../platform/gst/frames";
import type { Pipeline } from "../../platform/gst/pipeline";
import { addressOf } from "../../platform/libc/descriptors";
import { codecOf, depayloaderOf } from "../codecs";
import { BusWatch } from "../diagnose/bus";
import { formatOf, type TrackFormat } from "../rtp/caps";
import { type Display, displayOf, withPixelShape } from "../rtp/display";
import { timestampOf } from "../rtp/packet";
import type { Part } from "../rtp/ring";
import { type TrackReader, UnreadableTrack } from "./feed-reader";
import type { Frame } from "./frame";
import { Joiner } from "./joiner";
import { parseOwn } from "./own-pipeline";
import { ORIGIN_MS, Timeline } from "./timeline";

/** A muxer cannot change these in mid-file. */
const FIXED_FIELDS = ["width", "height", "format", "pixel-aspect-ratio", "rate", "channels"];
/** Nor the decoder's configuration. Where each key frame has its own, only what a decoder is chosen by has to stay. */
const CONFIGURATION = { outOfBand: ["codec_data"], inBand: ["chroma-format", "bit-depth-luma"] };

export interface Encoded {
  buffer: HeldBuffer;
  caps: string;
  display: Display;
}

/** Turns one track's packets into frames, with GStreamer's depayloader and parser, on this thread. */
export class Depayloader implements TrackReader {
  private readonly pipeline: Pipeline;
  private readonly input: PadInput;
  private readonly joiner: Joiner;
  private readonly sink: AppSink;
  /** The buffers of the frames that have not been released. */
  private readonly held = new Set<HeldBuffer>();
  private readonly bus: BusWatch;
  private readonly timeline: Timeline;
  private readonly capsReader = new CapsReader();
  private readonly keyTimes: number[] = [];
  private readonly display: Display;
  /** What was made of the parser's latest caps. */
  private known = { given: "", caps: "", format: "" };
  private breaks = 0;
  private frames = 0;
  /** For a frame that comes with no time, as the second in a packet may. */
  private expectedTime = ORIGIN_MS;

  /** Throws a UserError if an element is missing. */
  constructor(
    private readonly track: number,
    private readonly format: TrackFormat,
    private readonly onFrame: (frame: Frame<Encoded>) => void,
  ) {
    const pipeline = parseOwn(`identity name=first ! ${depayloaderOf(format)} ! identity name=last`);
    const { elements } = pipeline;
    this.pipeline = pipeline;
    this.sink = AppSink.create().configure({
      sync: false,
      async: false,
      "buffer-list": false,
      "max-buffers": 0,
      "wait-on-eos": false,
    });
    pipeline.add(this.sink);
    elements.find(({ name }) => name === "last")?.link(this.sink);
    this.bus = new BusWatch(pipeline);
    this.bus.start();
    const first = elements.find(({ name }) => name === "first") as Element;
    this.joiner = new Joiner(format);
    this.input = new PadInput(first.sinkPads[0] as Pad, this.joiner.caps);
    this.timeline = new Timeline(format.clockRate);
    this.display = displayOf(format.fields);
    try {
      // decodebin has looked for its elements by now.
      this.check();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  push(part: Part, breaks: number): void {
    const { timeline } = this;
    if (part.startsFrame) timeline.advance(timestampOf(part.data, 0), part.captureTime);
    if (part.key && this.keyTimes.push(timeline.time) > 8) this.keyTimes.shift();
    this.breaks = breaks;
    const { data, sizes } = this.joiner.buffersOf(part);
    if (!this.input.push(addressOf(data), sizes, timeline.time)) {
      this.check();
      throw new UnreadableTrack(`GStreamer does not take its ${this.format.encoding} packets; check the track's caps`);
    }
    this.takeFrames();
  }

  /** A parser may still hold the last frame. */
  finish(): void {
    this.input.end();
    this.takeFrames();
  }

  check(): void {
    try {
      this.bus.check();
    } catch (error) {
      throw error instanceof UserError ? new UnreadableTrack(error.message) : error;
    }
  }

  close(): void {
    for (const buffer of this.held) buffer.release();
    this.held.clear();
    this.capsReader.release();
    this.pipeline.dispose();
  }

  private takeFrames(): void {
    const { timeline, format } = this;
    for (let sample = this.sink.pull(); sample; sample = this.sink.pull()) {
      const buffer = HeldBuffer.of(sample);
      const { caps, format: fixed } = this.describe(this.capsReader.of(sample));
      sample.release();
      const stamped = buffer.time("pts") ?? 0;
      // A decoder counts from 0 where its first frames came with no time, as those of Vorbis do.
      const time = stamped > ORIGIN_MS / 2 ? stamped : format.media === "audio" ? this.expectedTime : timeline.time;
      const duration = format.media === "audio" ? buffer.time("duration") : undefined;
      this.expectedTime = time + (duration ?? 0);
      if (this.frames++ < (codecOf(format)?.faultyFirstFrames ?? 0)) {
        buffer.release();
        continue;
      }
      this.held.add(buffer);
      this.onFrame({
        track: this.track,
        time,
        captureTime: timeline.captureTime + time - timeline.time,
        duration,
        key: format.keyed
          ? this.keyTimes.some((keyTime) => Math.abs(keyTime - time) < 0.01)
          : format.media === "audio" || !buffer.isDelta,
        breaks: this.breaks + timeline.jumps,
        format: fixed,
        data: { buffer, caps, display: this.display },
        release: () => this.held.delete(buffer) && buffer.release(),
      });
    }
  }

  private describe(given: string): { caps: string; format: string } {
    if (given !== this.known.given) {
      const caps = withPixelShape(given, this.display);
      const { fields } = formatOf(caps);
      const fixed = [...FIXED_FIELDS, ...CONFIGURATION[codecOf(this.format)?.parameterSets ? "inBand" : "outOfBand"]];
      // One set of parameters may say that its pixels are square, and another leave that out.
      fields.getOrInsert("pixel-aspect-ratio", "1/1");
      this.known = { given, caps, format: fixed.map((name) => fields.get(name)).join() };
    }
    return this.known;
  }
}
