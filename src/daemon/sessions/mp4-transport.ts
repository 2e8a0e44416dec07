import { FRAGMENT, LEAD_TRACK_ID, readFragment } from "../../common/api/live-mp4";
import type { Transport } from "../../common/rtp/consumer";
import type { Part } from "../../common/rtp/ring";

/** A viewer's connection, which takes each piece whole. */
export interface Mp4Output {
  /** While this is true, nothing more is written. */
  readonly isBlocked: boolean;
  write(bytes: Uint8Array): void;
}

/** Gives one viewer a file of its own out of the shared fragments: it counts them from 1, and its time from 0. */
export class Mp4Transport implements Transport {
  readonly paced = false;
  private sequence = 0;
  /** In seconds of the muxer's time. */
  private origin: number | undefined;

  constructor(
    private readonly output: Mp4Output,
    private readonly timescales: number[],
    private readonly onTaken: () => void,
  ) {}

  send({ data }: Part, from: number, to: number): number {
    if (this.output.isBlocked) return from;
    const { trackId, decodeTime } = readFragment(data);
    const timescale = this.timescales[trackId - LEAD_TRACK_ID] as number;
    this.origin ??= decodeTime / timescale;
    const time = decodeTime - Math.round(this.origin * timescale);
    // Audio from before the first picture.
    if (time < 0) return to;
    const own = Buffer.from(data);
    own.writeUInt32BE(++this.sequence >>> 0, FRAGMENT.sequence);
    own.writeBigUInt64BE(BigInt(time), FRAGMENT.decodeTime);
    this.output.write(own);
    this.onTaken();
    return to;
  }
}
