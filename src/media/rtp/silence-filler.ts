import type { Silence } from "../codecs/codec";
import { packetLike, RTP_HEADER, setMarker, setPayloadType, setSequence, setSsrc, setTimestamp } from "./packet";

/** How long video has to come alone before its audio counts as missing: at the start, and once it has been heard. */
const MISSING_AFTER_MS = { atStart: 400, later: 1000 };
/** The silence keeps this far behind the video, so that audio which comes back follows on from it. */
const LAG_MS = 150;
/** A longer pause is one of the whole stream, and stays a pause. */
const MAX_FILLED_MS = 5000;

export interface SilentPacket {
  packet: Uint8Array;
  captureTime: number;
  /** Its numbers do not follow on from the last packet's. */
  startsOver: boolean;
}

/**
 * Stands in for audio that is late or has stopped, while its video goes on. Players and muxers wait for each track that
 * they have been promised, so a missing one would freeze the picture. It has no I/O.
 */
export class SilenceFiller {
  private heard: { captureTime: number; step: number } | undefined;
  /** The first video that came after the last audio. */
  private alone: { arrival: number; captureTime: number } | undefined;
  private filledUntil = -Infinity;
  private patienceMs = MISSING_AFTER_MS.later;
  private filled: { from: number; packets: number } | undefined;

  /** Without `silence`, it only keeps the time. */
  constructor(
    private readonly silence: Silence | undefined,
    private readonly clockRate: number,
    private readonly payloadType: number,
  ) {}

  get hasHeard(): boolean {
    return this.heard !== undefined;
  }

  /** For how long, by the time of this arrival, video has come alone. */
  missingMs(videoArrival: number): number {
    return videoArrival - (this.alone?.arrival ?? videoArrival);
  }

  /** Returns whether this audio follows silence of ours. */
  noteAudio(captureTime: number): boolean {
    const { heard, filled } = this;
    // Audio that turns up for a time which has been filled was not missing. It comes in bunches, or over a slower way.
    if (filled && captureTime < this.filledUntil - LAG_MS)
      this.patienceMs = Math.min(MAX_FILLED_MS, 2 * this.patienceMs);
    const step = heard ? captureTime - heard.captureTime : 0;
    this.heard = { captureTime, step: step > 0 && step < this.patienceMs ? step : (heard?.step ?? 0) };
    this.alone = this.filled = undefined;
    return filled !== undefined;
  }

  /** Returns the packets that are due. */
  *noteVideo(arrival: number, captureTime: number, ssrc: number): Generator<SilentPacket> {
    const { silence, heard } = this;
    this.alone ??= { arrival, captureTime };
    if (!silence || this.missingMs(arrival) < (heard ? this.patienceMs : MISSING_AFTER_MS.atStart)) return;
    const durationMs = (1000 * silence.ticks) / this.clockRate;
    const until = captureTime - LAG_MS;
    let filled = this.filled ?? {
      from: heard ? heard.captureTime + (heard.step || durationMs) : this.alone.captureTime,
      packets: 0,
    };
    if (until - (filled.from + filled.packets * durationMs) > MAX_FILLED_MS)
      filled = { from: until - durationMs, packets: 0 };
    for (; filled.from + (filled.packets + 1) * durationMs <= until; filled.packets++) {
      this.filled = filled;
      this.filledUntil = until;
      const packet = packetLike(new Uint8Array(RTP_HEADER), 0, silence.payload);
      setPayloadType(packet, 0, this.payloadType);
      setMarker(packet, 0, silence.isMarked === true);
      setSsrc(packet, 0, ssrc);
      setSequence(packet, 0, filled.packets);
      setTimestamp(packet, 0, (filled.packets * silence.ticks) >>> 0);
      yield { packet, captureTime: filled.from + filled.packets * durationMs, startsOver: filled.packets === 0 };
    }
  }
}
