import { Alarm } from "../../common/base/clock";
import { Refusal } from "../../common/base/refusal";
import type { TrackFormat } from "../../common/rtp/caps";
import { hasMarker } from "../../common/rtp/packet";
import { type Part, RING_BYTES } from "../../common/rtp/ring";
import type { Decoder } from "../engine/engine";
import type { Stream } from "../streams/stream";

/** A frame this much older than the request is still the current one, in milliseconds. */
const MAX_FRAME_AGE_MS = 50;
/** With no current frame after this long, the latest one will do. */
const FRESH_FRAME_TIMEOUT_MS = 1000;
const START_WAIT_MS = 6000;

const inProgress = new WeakMap<Stream, Promise<Uint8Array>>();

/** The stream's current picture as a JPEG. Those who ask meanwhile share the one decode. */
export function snapshot(stream: Stream): Promise<Uint8Array> {
  const jpeg = inProgress.get(stream) ?? take(stream).finally(() => inProgress.delete(stream));
  inProgress.set(stream, jpeg);
  return jpeg;
}

async function take(stream: Stream): Promise<Uint8Array> {
  stream.requireNativeEngine("snapshots");
  const release = stream.hold();
  try {
    await stream.ready(START_WAIT_MS);
    const formats = await stream.describe();
    const track = formats.findIndex(({ media }) => media === "video");
    const format = formats[track];
    if (!format) throw new Refusal("not_found", `stream "${stream.name}" has no video track`);
    return await decode(stream, track, format);
  } finally {
    release();
  }
}

/** A keyed track is decoded from its last key frame up to now; any other until its first whole picture. */
async function decode(stream: Stream, track: number, format: TrackFormat): Promise<Uint8Array> {
  const { clock, taps } = stream;
  const decoder: Decoder = stream.engine.decoder(format.caps, format.keyed ? "last" : "first");
  const askedAt = clock.now();
  const timeoutSeconds = new Alarm(clock);
  let bytes = 0;
  const finish = (): void => {
    timeoutSeconds.clear();
    taps.close(cursor);
    decoder.end();
  };
  const cursor = taps.open(track, {
    kind: "copy",
    send(part, _, to) {
      decoder.write(format.rtp ? framed(part) : part.data);
      if (format.keyed && bytes === 0) timeoutSeconds.set(FRESH_FRAME_TIMEOUT_MS, finish);
      bytes += part.data.length;
      const endsFrame = hasMarker(part.data, part.data.length - (part.sizes.at(-1) as number));
      if ((format.keyed && endsFrame && part.arrival > askedAt - MAX_FRAME_AGE_MS) || bytes > RING_BYTES) finish();
      return to;
    },
  });
  cursor.play(askedAt);
  taps.pump();
  return decoder.jpeg.finally(finish);
}

/** RFC 4571: each packet behind its 16-bit length. */
function framed({ data, sizes }: Part): Buffer {
  const bytes = Buffer.allocUnsafe(data.length + 2 * sizes.length);
  let [from, to] = [0, 0];
  for (const size of sizes) {
    to = bytes.writeUInt16BE(size, to);
    bytes.set(data.subarray(from, from + size), to);
    from += size;
    to += size;
  }
  return bytes;
}
