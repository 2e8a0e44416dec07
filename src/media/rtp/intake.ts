import { codecNamed } from "../codecs";
import type { PacketFilter } from "../codecs/codec";
import type { TrackFormat } from "./caps";
import { DisplayTimes } from "./display-times";
import { Numbering } from "./numbering";
import { Packer } from "./packer";
import { payloadOf, RTP_HEADER } from "./packet";
import { ParameterSetCache } from "./parameter-set-cache";
import { PictureOrder } from "./picture-order";
import { ProfileDetector } from "./profile";
import { Restamper } from "./restamper";
import type { Part } from "./ring";
import { UnitCleaner } from "./unit-cleaner";

export interface IntakeSettings {
  format: TrackFormat;
  /** The track's record in the numbering that workers hand on. */
  record: Float64Array;
  /** The pipeline chose its own SSRC. */
  ownSsrc: boolean;
  /** A payloader of this pipeline made the timestamps. Those of a relayed stream are its sender's business. */
  ownTimestamps: boolean;
  /** Which key frames have parameter sets: `every` one, where need be through us; `some`; or `none`. */
  parameterSets: "every" | "some" | "none";
}

/** The times of the packet that is being taken in. They are asked only at the start of a frame. */
export interface PacketTimes {
  captureTime(): number;
  /** How long before `now` it was captured. Without this, no time. */
  age?(): number;
  /** See Restamper. */
  fallbackTime(): number | undefined;
}

/** Makes what a pipeline gives fit to be sent to anyone at any time, and gathers it into parts. */
export class Intake {
  readonly packer: Packer;
  readonly sets: ParameterSetCache | undefined;
  readonly detector: ProfileDetector | undefined;
  readonly order: PictureOrder | undefined;
  private readonly cleaner: UnitCleaner | undefined;
  private readonly numbering: Numbering | undefined;
  private readonly filter: PacketFilter | undefined;
  private restamper: Restamper | undefined;
  private displayTimes: DisplayTimes | undefined;

  constructor(
    private readonly settings: IntakeSettings,
    onPart: (part: Part) => void,
  ) {
    const { format, record, ownSsrc, parameterSets } = settings;
    this.sets = ParameterSetCache.for(format.encoding, format.fields);
    this.detector = ProfileDetector.for(format.encoding);
    this.order = PictureOrder.for(format.encoding, format.fields);
    this.cleaner = UnitCleaner.for(format.encoding);
    const setsInBand = this.sets !== undefined && parameterSets !== "none";
    this.packer = new Packer(format, Packer.marksToStart(setsInBand), onPart);
    this.numbering = format.rtp ? new Numbering(record, format.clockRate, ownSsrc) : undefined;
    this.filter = codecNamed(format.encoding)?.parameterSets?.filter?.();
    this.startOver();
  }

  /** The next packet's numbers have nothing to do with the last one's. See Numbering for `mayOverlap`. */
  startOver(mayOverlap = false): void {
    const { format, ownTimestamps } = this.settings;
    this.numbering?.startOver(mayOverlap);
    this.sets?.startOver();
    if (format.rtp && ownTimestamps) this.restamper = new Restamper(format.clockRate, format.media === "video");
    this.displayTimes = this.order && new DisplayTimes(this.order);
  }

  /**
   * Takes in the packet that was just copied to the packer's chunk. `systemTime` is on a clock that all workers share.
   * Returns how many bytes it came to.
   */
  commit(copied: number, now: number, systemTime: number, times: PacketTimes): number {
    const { packer, numbering } = this;
    const { chunk, offset } = packer;
    if (!numbering || copied < RTP_HEADER) {
      if (copied > 0) packer.commit(copied, now, times.captureTime);
      return copied;
    }
    const cleaned = this.cleaner?.clean(chunk, offset, copied);
    if (!cleaned) {
      this.order?.add(chunk, offset, copied);
      return this.commitClean(copied, numbering, now, systemTime, times);
    }
    for (const packet of cleaned) this.order?.add(packet, 0, packet.length);
    return cleaned.reduce((sum, packet) => {
      packer.chunk.set(packet, packer.offset);
      return sum + this.commitClean(packet.length, numbering, now, systemTime, times);
    }, 0);
  }

  private commitClean(
    copied: number,
    numbering: Numbering,
    now: number,
    systemTime: number,
    times: PacketTimes,
  ): number {
    const { packer } = this;
    const { chunk, offset } = packer;
    if (this.detector && this.detector.profile === undefined)
      this.detector.add(payloadOf(chunk.subarray(offset, offset + copied)));
    this.restamper?.apply(chunk, offset, times.fallbackTime);
    this.displayTimes?.apply(chunk, offset);
    const size = this.filter && copied > RTP_HEADER ? this.filter.trim(chunk, offset, copied) : copied;
    if (size === 0) {
      numbering.shiftSequence(-1);
      return 0;
    }
    const missing = this.sets?.missingBefore(chunk, offset, size);
    if (!missing?.length || this.settings.parameterSets !== "every") {
      numbering.apply(chunk, offset, systemTime, times.age);
      packer.commit(size, now, times.captureTime);
      return size;
    }
    const packets = [...missing, chunk.slice(offset, offset + size)];
    for (const [index, packet] of packets.entries()) {
      if (index > 0) numbering.shiftSequence(1);
      packer.chunk.set(packet, packer.offset);
      numbering.apply(packer.chunk, packer.offset, systemTime, times.age);
      packer.commit(packet.length, now, times.captureTime);
    }
    return packets.reduce((sum, { length }) => sum + length, 0);
  }
}
