import { AAC_FRAME_SAMPLES, aacConfiguration, SILENT_AAC } from "../../../media/codecs/aac";
import type { AppSrc } from "../../../platform/gst/frames";
import { addressOf } from "../../../platform/libc/descriptors";

const RATE = 44_100;
const CHANNELS = 2;
const FRAME_MS = (1000 * AAC_FRAME_SAMPLES) / RATE;
/** A longer pause in the video is one in the audio too. */
const MAX_FILLED_MS = 5000;

/** Silent AAC beside video that has no audio, since services such as YouTube show nothing without an audio track. */
export class SilentAudio {
  private readonly frame = SILENT_AAC[CHANNELS] as Buffer;
  private next = 0;

  constructor(private readonly source: AppSrc) {
    const format = `mpegversion=4,stream-format=raw,framed=true,rate=${RATE},channels=${CHANNELS}`;
    const caps = `audio/mpeg,${format},codec_data=(buffer)${aacConfiguration(RATE, CHANNELS)}`;
    source.configure({ caps, format: "time", "max-bytes": 0 });
  }

  /** The muxer lets a picture go only once the audio has passed it. */
  pass(time: number): void {
    if (time - this.next > MAX_FILLED_MS) this.next = time;
    for (; this.next <= time + FRAME_MS; this.next += FRAME_MS)
      this.source.pushPackets(addressOf(this.frame), [this.frame.length], this.next);
  }
}
