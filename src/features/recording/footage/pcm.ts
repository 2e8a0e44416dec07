/** Decodes recorded audio onto a timeline of samples, with silence where it has none. */
import type { PcmFormat } from "../../../media/mp4/sample-entries";
import { convert, DECODER, type Unit, unitsOf } from "./convert";
import type { Frame } from "./frames";

/** A decoder needs some packets before its sound is right. */
const WARM_UP_S = 0.5;
/** Sound that is further than this from its place has had a gap, and is moved there at once. */
const GAP_S = 0.025;
/** Beyond this, the microphone's clock has drifted from the camera's, and one sample in so many is dropped or doubled. */
const DRIFT = { seconds: 0.004, samples: 250 };

/** Where a capture time lies in what is being made, in seconds. */
export type Placing = (time: number) => number;

export const pcmCaps = ({ rate, channels, bits }: PcmFormat): string =>
  `audio/x-raw,format=S${bits}BE,layout=interleaved,rate=${rate},channels=${channels}`;

async function* decode(packets: Frame[], format: PcmFormat): AsyncGenerator<Unit> {
  const description = `appsrc name=in0 ! ${DECODER} ! audioconvert ! audioresample ! audioconvert dithering=none ! ${pcmCaps(format)}`;
  for (let start = 0, end = 0; start < packets.length; start = end) {
    while (packets[end]?.track.caps === packets[start]?.track.caps) end++;
    yield* convert(description, unitsOf(packets.slice(start, end)));
  }
}

export class Pcm {
  readonly sampleBytes: number;
  private decoded: AsyncGenerator<Unit> | undefined;
  /** The latest decoded sound, and the sample that it begins at. */
  private held: { at: number; bytes: Uint8Array } | undefined;
  private readUpTo = 0;

  constructor(
    private readonly packets: Frame[],
    private readonly format: PcmFormat,
    private readonly placing: Placing,
  ) {
    this.sampleBytes = (format.channels * format.bits) / 8;
  }

  /** It is quickest where each read goes on from the last. */
  async read(from: number, count: number): Promise<Uint8Array> {
    const { sampleBytes, packets, format } = this;
    if (!this.decoded || from !== this.readUpTo) {
      await this.decoded?.return(undefined);
      const first = packets.findLastIndex(({ time }) => this.placing(time) < from / format.rate - WARM_UP_S);
      this.decoded = decode(packets.slice(Math.max(0, first)), format);
      this.held = undefined;
    }
    this.readUpTo = from + count;
    const sound = new Uint8Array(count * sampleBytes);
    for (;;) {
      const { at = -Infinity, bytes = new Uint8Array() } = this.held ?? {};
      const end = at + bytes.length / sampleBytes;
      if (end > from && at < from + count) {
        const part = bytes.subarray(Math.max(0, from - at) * sampleBytes, (from + count - at) * sampleBytes);
        sound.set(part, Math.max(0, at - from) * sampleBytes);
      }
      const next = end < from + count ? (await this.decoded.next()).value : undefined;
      if (!next) return sound;
      this.held = this.place(next, end);
    }
  }

  private place({ bytes, time }: Unit, end: number): Pcm["held"] {
    const { rate } = this.format;
    const wanted = Math.round(this.placing(time) * rate);
    if (Math.abs(wanted - end) > GAP_S * rate) return { at: wanted, bytes };
    if (Math.abs(wanted - end) < DRIFT.seconds * rate) return { at: end, bytes };
    const slip = Math.ceil(bytes.length / this.sampleBytes / DRIFT.samples) * this.sampleBytes;
    return { at: end, bytes: wanted < end ? bytes.subarray(slip) : Buffer.concat([bytes.subarray(0, slip), bytes]) };
  }
}
