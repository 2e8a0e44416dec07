import { JpegSplitter } from "../../media/camera/jpeg-splitter";
import { UserError } from "../../platform/base/errors";
import { AppSink } from "../../platform/gst/appsink";
import { Element } from "../../platform/gst/element";
import { FrameGate } from "../../platform/gst/frame-gate";
import { AppSrc } from "../../platform/gst/frames";
import { addressOf, Wakeup } from "../../platform/libc/descriptors";
import type { Attendant } from "../attendant";
import type { Connection } from "./connection";
import { elementsOf } from "./formats";

/** What a body is, shows within this many bytes. */
const HEAD_BYTES = 256;
/** A boundary, a part's header, or a picture. */
const PICTURES = /^\s*--|^[ -~\s]*(content-(type|length):|\xff\xd8\xff)/i;
/** Where encoding them again is too slow, further pictures are dropped, so that they do not grow old. */
const MAX_WAITING_PICTURES = 30;
/** How long the last picture of an answer is given to go out. */
const LAST_PICTURE_MS = 300;
const MAX_CHUNKS_AT_ONCE = 256;

interface Splitting {
  kind: "splitting";
  sink: AppSink;
  source: AppSrc;
  wakeup: Wakeup;
  splitter: JpegSplitter;
  /** Of the latest picture. */
  time: number | undefined;
  endsAt?: number;
}

/** Recognises an MJPEG camera by how its HTTP answer begins, and then makes timed pictures of that answer. */
export class Multipart implements Attendant {
  private readonly gate: FrameGate;
  private state: { kind: "looking"; head: string } | Splitting | { kind: "other" } = { kind: "looking", head: "" };

  constructor(
    private readonly connection: Connection,
    identity: Element,
  ) {
    this.gate = new FrameGate(identity);
  }

  get descriptors(): number[] {
    const { state } = this;
    return state.kind === "other" ? [] : [state.kind === "looking" ? this.gate.descriptor : state.wakeup.descriptor];
  }

  get silence(): string | undefined {
    const { state } = this;
    if (state.kind === "looking" && state.head === "") return "the server has sent no data";
    return state.kind === "splitting" && state.time === undefined
      ? "the server's answer has held no whole JPEG picture"
      : undefined;
  }

  advance(now: number): number {
    const { state } = this;
    if (state.kind === "splitting") return this.split(state, now);
    if (state.kind === "other") return Infinity;
    this.gate.look((buffer) => {
      state.head += Buffer.from(buffer.bytes(0, HEAD_BYTES)).toString("latin1");
      if (PICTURES.test(state.head)) this.state = this.beginSplitting();
      else if (state.head.length >= HEAD_BYTES) this.state = { kind: "other" };
      if (this.state !== state) this.gate.open();
    });
    return Infinity;
  }

  close(): void {
    this.gate.open();
  }

  private beginSplitting(): Splitting {
    const wakeup = new Wakeup();
    const sink = AppSink.create().configure({ sync: false, async: false, "wait-on-eos": false });
    sink.wakeOnSample(wakeup.signal, wakeup.descriptor);
    const source = new AppSrc((Element.make("appsrc") as Element).pointer).configure({
      caps: "image/jpeg",
      format: "time",
      "max-bytes": 0,
    });
    this.gate.divert([sink, source, ...elementsOf("jpegparse")]);
    // The pipeline plays only once its decoder has had a picture.
    sink.playEarly();
    // It is live, though HTTP does not say so. Its pictures have no times but those of their arrival, which need a clock.
    this.connection.isLive = true;
    this.connection.play();
    return { kind: "splitting", sink, source, wakeup, splitter: new JpegSplitter(), time: undefined };
  }

  private split(state: Splitting, now: number): number {
    const { sink, source, wakeup, splitter } = state;
    wakeup.clear();
    for (let count = 0; count < MAX_CHUNKS_AT_ONCE; count++) {
      const sample = sink.pull();
      if (!sample) return sink.ended ? this.endSoon(state, now) : Infinity;
      const chunk = sample.bytes(0);
      sample.release();
      for (const picture of splitter.push(chunk)) {
        // Pictures that come together still need times of their own.
        state.time = Math.max((state.time ?? -1) + 1, this.connection.runningTime ?? 0);
        if (source.queuedBytes > MAX_WAITING_PICTURES * picture.length) continue;
        source.pushPackets(addressOf(picture), [picture.length], state.time);
      }
    }
    return now;
  }

  private endSoon(state: Splitting, now: number): number {
    state.endsAt ??= now + LAST_PICTURE_MS;
    if (now < state.endsAt) return state.endsAt;
    throw new UserError(
      `the server has ended its answer${state.time === undefined ? ", with no whole JPEG picture" : ""}`,
    );
  }
}
