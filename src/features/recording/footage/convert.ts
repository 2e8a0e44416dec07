/** What GStreamer does for recorded footage. It is loaded only when it is needed, and its calls block. */
import { codecOfFrames } from "../../../media/codecs";
import type { FileEncoding } from "../../../media/codecs/codec";
import { BusWatch } from "../../../media/diagnose/bus";
import { parseOwn } from "../../../media/frames/own-pipeline";
import { UserError } from "../../../platform/base/errors";
import { AppSink } from "../../../platform/gst/appsink";
import { initGStreamer } from "../../../platform/gst/core";
import type { Element, Pad } from "../../../platform/gst/element";
import { AppSrc, CapsReader, HeldBuffer, PadInput } from "../../../platform/gst/frames";
import type { Pipeline } from "../../../platform/gst/pipeline";
import { Factory } from "../../../platform/gst/registry";
import { addressOf } from "../../../platform/libc/descriptors";
import type { Probe } from "../containers/reader";
import { batchesOf, type Frame, partsOf } from "./frames";

const QUEUED_BYTES = 1 << 20;
const WAIT_MS = 5;
const STALL_MS = 60_000;
/** In software, so that no camera loses its hardware decoder. */
export const DECODER = "decodebin name=decoder";

/** A frame in memory, encoded or raw. Its time is in milliseconds. */
export interface Unit {
  bytes: Uint8Array;
  time: number;
  duration?: number | undefined;
  key: boolean;
  caps: string;
}

let isLoaded = false;
const running = new Set<Pipeline>();

function loadGStreamer(): void {
  if (!isLoaded) initGStreamer([]);
  isLoaded = true;
}

function dispose(pipeline: Pipeline): void {
  if (running.delete(pipeline)) pipeline.dispose();
}

/** Ends those that were not read to their end. */
export function endConversions(): void {
  for (const pipeline of running) dispose(pipeline);
}

/** `description` has the sources in0, in1 and so on, which get the units of each input, and ends in a link. */
export async function* convert(description: string, inputs: AsyncIterable<Unit[]> | Unit[][]): AsyncGenerator<Unit> {
  loadGStreamer();
  const pipeline = parseOwn(`${description} ! appsink name=out sync=false max-buffers=4`);
  running.add(pipeline);
  const named = (wanted: string): Element | undefined => pipeline.elements.find(({ name }) => name === wanted);
  named("decoder")?.configure({ "force-sw-decoders": true });
  const sink = new AppSink((named("out") as Element).pointer);
  const bus = new BusWatch(pipeline);
  const caps = new CapsReader();
  const sources: AppSrc[] = [];
  let origin = 0;

  function* takeWhile(isBusy: () => boolean): Generator<Unit> {
    for (let deadline = performance.now() + STALL_MS; ; ) {
      const waits = isBusy();
      const sample = sink.pull(waits ? WAIT_MS : 0);
      if (sample) {
        const buffer = HeldBuffer.of(sample);
        const time = origin + (sample.runningTime(0, "pts") ?? 0);
        const unit = { bytes: buffer.bytes(), time, key: !buffer.isDelta, caps: caps.of(sample) };
        buffer.release();
        sample.release();
        yield unit;
        deadline = performance.now() + STALL_MS;
        continue;
      }
      bus.check();
      if (!waits) return;
      if (performance.now() > deadline) throw new UserError(`GStreamer gave nothing for ${STALL_MS / 1000} s`);
    }
  }

  try {
    for await (const units of inputs) {
      if (sources.length === 0) {
        origin = units[0]?.time ?? 0;
        for (const [index, unit] of units.entries()) {
          const source = new AppSrc((named(`in${index}`) as Element).pointer);
          sources.push(source.configure({ caps: unit.caps, format: "time", "max-bytes": 0 }));
        }
        bus.start();
      }
      for (const [index, { bytes, time, duration, key }] of units.entries())
        sources[index]?.pushBytes(bytes, Math.max(0, time - origin), duration, key);
      yield* takeWhile(() => sources.every(({ queuedBytes }) => queuedBytes > QUEUED_BYTES));
    }
    for (const source of sources) source.end();
    if (sources.length > 0) yield* takeWhile(() => !sink.ended);
  } finally {
    caps.release();
    dispose(pipeline);
  }
}

/** The inputs of a conversion that decodes these frames. A sample of MPEG-TS may hold several frames of audio. */
export async function* unitsOf(frames: Frame[]): AsyncGenerator<Unit[]> {
  const { caps = "", media } = frames[0]?.track ?? {};
  const durationOf = codecOfFrames(caps)?.mp4?.durationOf;
  for (const batch of batchesOf(frames)) {
    for (const [index, parts] of (await partsOf(batch)).entries()) {
      let { time, key } = batch[index] as Frame;
      for (const bytes of media === "video" ? [Buffer.concat(parts)] : parts) {
        yield [{ bytes, time, key, caps }];
        time += durationOf?.(bytes) ?? 0;
      }
    }
  }
}

/** The elements of the best encoder that is installed. Without any, the first, whose absence then gives the message. */
export function encoderOf({ encoders, output }: FileEncoding, quality: "preview" | "master"): string {
  loadGStreamer();
  const choices = encoders.map((encoder) => encoder[quality]);
  return `${choices.find((elements) => Factory.find(elements.split(" ")[0] as string)) ?? choices[0]} ! ${output}`;
}

export const PROBE: Probe = {
  matroska(header) {
    loadGStreamer();
    const pipeline = parseOwn("matroskademux");
    const demuxer = pipeline.elements[0] as Element;
    pipeline.play();
    new PadInput(demuxer.sinkPads[0] as Pad, "video/x-matroska").push(addressOf(header), [header.length], 0);
    const caps = demuxer.sourcePads.map((pad) => pad.caps);
    pipeline.dispose();
    return caps;
  },
  async parsed(caps, bytes) {
    const { parser, mp4 } = codecOfFrames(caps) ?? {};
    const form = mp4?.stored?.capsOf(Buffer.alloc(0)).replace(/,codec_data=.*/, "") ?? "identity";
    for await (const unit of convert(`appsrc name=in0 ! ${parser} ! ${form}`, [[{ bytes, time: 0, key: true, caps }]]))
      return unit.caps;
    return "";
  },
};
