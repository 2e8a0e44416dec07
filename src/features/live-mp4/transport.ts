import { FRAGMENT, LEAD_TRACK_ID, readFragment } from "../../api/live-mp4";
import type { Transport } from "../../media/rtp/consumer";
import type { ConnectionGauge } from "../../media/rtp/feedback";
import type { Part } from "../../media/rtp/ring";

/** A viewer's connection, which takes each piece whole. */
export interface Mp4Output {
  /** While this is true, nothing more is written. */
  readonly isBlocked: boolean;
  write(bytes: Uint8Array): void;
  gauge?(): ConnectionGauge | undefined;
}

/** After a change of quality, audio goes on without a gap unless that would put it out of step by more than this. */
const MAX_AUDIO_SHIFT_S = 0.1;

/** Gives one viewer a file of its own out of the shared fragments: it counts them from 1, and its time from 0. */
export class Mp4Transport implements Transport {
  readonly paced = false;
  private sequence = 0;
  /** For each track, in its ticks: where the viewer's file has got to, and what is added to the muxer's times. */
  private readonly tracks: { timescale: number; end?: number; shift?: number }[];
  /** In seconds: the same shift for the muxer as a whole, which its first key frame decides. */
  private shift: number | undefined;

  constructor(
    private readonly output: Mp4Output,
    timescales: number[],
    private readonly onTaken: () => void,
  ) {
    this.tracks = timescales.map((timescale) => ({ timescale }));
  }

  /** The fragments that follow are another muxer's, and go on from where the file has got to. */
  startOver(header: Uint8Array): void {
    this.output.write(header);
    this.shift = undefined;
    for (const track of this.tracks) track.shift = undefined;
  }

  send({ data }: Part, from: number, to: number): number {
    if (this.output.isBlocked) return from;
    const { trackId, decodeTime, duration } = readFragment(data);
    const track = this.tracks[trackId - LEAD_TRACK_ID];
    if (!track) return to;
    const { timescale, end } = track;
    this.shift ??= ((end ?? 0) - decodeTime) / timescale;
    if (track.shift === undefined) {
      const shift = Math.round(this.shift * timescale);
      const gap = decodeTime + shift - (end ?? 0);
      // Audio from before the first picture, or that the viewer has had already.
      if (gap < (end === undefined ? 0 : -duration / 2)) return to;
      track.shift = end !== undefined && gap < MAX_AUDIO_SHIFT_S * timescale ? shift - gap : shift;
    }
    track.end = decodeTime + track.shift + duration;
    const own = Buffer.from(data);
    own.writeUInt32BE(++this.sequence >>> 0, FRAGMENT.sequence);
    own.writeBigUInt64BE(BigInt(decodeTime + track.shift), FRAGMENT.decodeTime);
    this.output.write(own);
    this.onTaken();
    return to;
  }

  gauge(): ConnectionGauge | undefined {
    return this.output.gauge?.();
  }

  sendPadding(bytes: number): void {
    if (this.output.isBlocked || bytes < 8) return;
    const box = Buffer.alloc(Math.round(bytes));
    box.writeUInt32BE(box.length);
    box.write("free", 4);
    this.output.write(box);
  }
}
