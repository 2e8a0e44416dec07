/** Converts a few seconds of footage to what a browser decodes. The result is in memory. */
import type { FileEncoding } from "../../../media/codecs/codec";
import type { Bytes, StoredTrack } from "../containers/reader";
import { FULL_RATE } from "./audio";
import { convert, encoderOf, type Unit } from "./convert";
import type { Cut } from "./footage";
import { type Frame, intervalOf } from "./frames";
import { Pcm, pcmCaps } from "./pcm";
import { Pictures, seenSize, withRate } from "./pictures";

/** Larger pictures are scaled down, since the device has to keep up with the browser. */
const MAX_PIXELS = 1280 * 720;
/** All answers cut their audio at multiples of this, so that their packets fit together. */
const PACKET_MS = 20;
/** The encoder's first and last packets are not right, and are made outside of what is wanted. */
const MARGIN_MS = 200;

async function inMemory(units: AsyncIterable<Unit>, media: StoredTrack["media"]): Promise<Frame[]> {
  const frames: Frame[] = [];
  let track: StoredTrack | undefined;
  for await (const { bytes, time, key, caps } of units) {
    const file: Bytes = {
      size: bytes.length,
      read: async () => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
    };
    track ??= { media, caps };
    frames.push({ track, time, key, at: 0, stored: bytes.length, size: bytes.length, file });
  }
  return frames;
}

export function previewVideo(cut: Cut, encoding: FileEncoding): Promise<Frame[]> {
  const { width, height } = seenSize((cut.frames[0] as Frame).track);
  const scale = Math.min(1, Math.sqrt(MAX_PIXELS / (width * height)));
  const pictures = new Pictures(cut, { width: scale * width, height: scale * height });
  const duration = intervalOf(cut.shown);
  async function* inputs(): AsyncGenerator<Unit[]> {
    for (const frame of cut.shown) {
      const picture = await pictures.of(frame);
      if (picture) yield [{ ...withRate(picture, `${Math.ceil(1000 / duration)}/1`), time: frame.time, duration }];
    }
  }
  return inMemory(convert(`appsrc name=in0 ! ${encoderOf(encoding, "preview")}`, inputs()), "video");
}

export async function previewAudio(
  packets: Frame[],
  from: number,
  to: number,
  encoding: FileEncoding,
): Promise<Frame[]> {
  const format = { rate: FULL_RATE, channels: 2, bits: 16 } as const;
  const start = PACKET_MS * Math.floor((from - MARGIN_MS) / PACKET_MS);
  const pcm = new Pcm(packets, format, (time) => (time - start) / 1000);
  const bytes = await pcm.read(0, Math.ceil(((to + MARGIN_MS - start) * format.rate) / 1000));
  const sound = { bytes, time: start, key: true, caps: pcmCaps(format) };
  return inMemory(convert(`appsrc name=in0 ! audioconvert ! ${encoderOf(encoding, "preview")}`, [[sound]]), "audio");
}
