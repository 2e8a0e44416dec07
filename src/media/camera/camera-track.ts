import { randomNumber } from "../../platform/base/random";
import { CODECS, codecOf } from "../codecs";
import type { Codec } from "../codecs/codec";
import type { TrackFormat } from "../rtp/caps";
import {
  FIRST_DYNAMIC_TYPE,
  hasMarker,
  packetLike,
  packetsBetween,
  payloadOf,
  payloadTypeOf,
  sequenceOf,
  setMarker,
  setPayloadType,
  setSequence,
  setSsrc,
  setTimestamp,
  timestampOf,
} from "../rtp/packet";
import { PictureOrder } from "../rtp/picture-order";
import type { TrackClock } from "../rtp/rtcp";
import { UnitCleaner } from "../rtp/unit-cleaner";
import { CameraClock } from "./camera-clock";
import { formatFor, type OfferedTrack } from "./description";
import { soundSetsOf } from "./parameter-sets";

/** The first packets are held until none has come sooner for this long, which ends any burst of older frames. */
const OPENING = { quietMs: 100, maxMs: 3000, secondAudioMs: 1000, maxBytes: 16 << 20 };
/** A track that has only sent another payload type than it describes, this many times, means that one. */
const MISDESCRIBED_PACKETS = 8;
/** The codec is looked for in this many of the first packets. */
const MAX_UNRECOGNISED_PACKETS = 512;
/** A larger step in the sequence numbers is a new count, and no loss. */
const MAX_LOST_PACKETS = 1000;
/** Audio that is all this late, while the video is not, has paused. */
const AUDIO_PAUSE_MS = 1000;
const PUNCTUAL_MS = 300;
/** The RTP clock of G.711 and G.722, of which a camera may describe one and send another. */
const STATIC_AUDIO_RATE = 8000;

const recognised = (packet: Uint8Array): Codec | undefined =>
  CODECS.find(({ recognises }) => recognises?.(payloadOf(packet)));

/** A clean packet, and its time in milliseconds on the clock of the arrivals. */
export interface TimedPacket {
  packet: Uint8Array;
  time: number;
}

/**
 * One of a camera's tracks on its way in. Whatever the camera does, what comes out has one SSRC, one payload type,
 * sequence numbers whose gaps are losses, and timestamps that follow our clock. It has no I/O.
 */
export class CameraTrack {
  /** How many packets have come, of any kind. */
  received = 0;
  /** A payload type that it sends in the place of the described one, and that is left out. */
  strangeType: number | undefined;
  /** As it turns out to be, once its first packets have shown that. */
  format: TrackFormat | undefined;
  /** A pipeline has been built for its format, which therefore stays. */
  isSettled = false;
  /** From its latest sender report. */
  report: TrackClock | undefined;
  private readonly clock: CameraClock;
  private readonly ssrc = randomNumber();
  /** That of the packets which it takes, once one has come. */
  private payloadType: number | undefined;
  private sequence: { given: number; own: number } | undefined;
  private readonly unread: { packet: Uint8Array; arrival: number }[] = [];
  private lastArrival = 0;
  private cleaner: UnitCleaner | undefined;
  private order: PictureOrder | undefined;
  private frame: { timestamp: number; time: number; hasEnded: boolean; arrival: number } | undefined;
  private opening: { began?: number; frames: number; bytes: number; least?: number; from?: number } | undefined = {
    frames: 0,
    bytes: 0,
  };
  private readonly ready: TimedPacket[] = [];

  /** Audio is kept in step with `video`, by the camera's sender reports where those are plausible. */
  constructor(
    public offered: OfferedTrack,
    private readonly video?: CameraTrack,
  ) {
    this.clock = new CameraClock(offered.clockRate, offered.media === "audio");
    this.clock.errorBy = () => this.errorAgainstVideo();
    if (offered.media === "audio" || (offered.encoding && !codecOf(offered)?.recognises))
      this.describe(offered.encoding);
  }

  /** Takes the packet over. */
  push(packet: Uint8Array, arrival: number): void {
    this.received++;
    if (payloadOf(packet).length === 0 || !this.isOwnType(packet)) {
      // Uniview cameras send their own data on the video's channel, in its sequence.
      if (this.sequence && packetsBetween(sequenceOf(packet, 0), this.sequence.given) === 1) this.sequence.given++;
      return;
    }
    if (this.format) {
      this.read(packet, arrival);
      return;
    }
    // An Ezviz C6N describes its H.264 as H.265.
    const found = recognised(packet);
    if (this.unread.push({ packet, arrival }) < MAX_UNRECOGNISED_PACKETS && !found) return;
    this.describe(found?.name ?? this.offered.encoding);
    for (const each of this.unread.splice(0)) this.read(each.packet, each.arrival);
  }

  /** When `take` has something, if before the next packet. */
  get dueAt(): number {
    const { opening } = this;
    if (opening?.began === undefined) return Infinity;
    // A large first picture takes its time, and only a second packet shows how long one of audio is.
    const alone = opening.frames < 2 ? this.lastArrival + (this.video ? OPENING.secondAudioMs : 0) : 0;
    const quietAt = Math.max(alone, this.clock.soonestArrival ?? 0) + OPENING.quietMs;
    return opening.bytes > OPENING.maxBytes ? 0 : Math.min(quietAt, opening.began + OPENING.maxMs);
  }

  /** The packets that can go on. */
  take(now: number): TimedPacket[] {
    if (this.opening && now < this.dueAt) return [];
    if (this.opening) {
      const correction = this.clock.anchor(this.opening.least);
      for (const timed of [...this.ready.slice(this.opening.from), this.frame]) if (timed) timed.time += correction;
      this.opening = undefined;
    }
    const { clockRate } = this.offered;
    for (const timed of this.ready) {
      const ticks = Math.round((timed.time * clockRate) / 1000);
      setTimestamp(timed.packet, 0, ticks >>> 0);
      // A payloader rounds down, and so comes to these same ticks.
      timed.time = (1000 * (ticks + 0.5)) / clockRate;
    }
    return this.ready.splice(0);
  }

  private describe(encoding: string): void {
    const { offered } = this;
    const sets = codecOf({ ...offered, encoding })?.parameterSets;
    const fields = sets
      ? soundSetsOf(sets, encoding === offered.encoding ? offered.fields : new Map())
      : offered.fields;
    // A stream's tracks differ in their payload types, and video has the first.
    const dynamicType = FIRST_DYNAMIC_TYPE + Number(Boolean(this.video));
    const isStatic =
      offered.payloadType < 35 && (offered.clockRate === 8000 ? offered.channels === 1 : offered.payloadType > 9);
    this.format = formatFor({
      ...offered,
      encoding,
      fields,
      payloadType: isStatic ? offered.payloadType : dynamicType,
    });
    this.cleaner = UnitCleaner.for(encoding);
    this.order = PictureOrder.for(encoding, fields);
    // MPEG-1, 2 and 4 may have them too, and nothing here reads those.
    this.clock.hasBFrames = !sets && Boolean(codecOf(this.format)?.keyFrames?.isJoinedAnywhere);
  }

  /** Until its first packet of the described type, a track may turn out to use another. */
  private isOwnType(packet: Uint8Array): boolean {
    const type = payloadTypeOf(packet, 0);
    if (type === this.offered.payloadType) this.payloadType = type;
    else if (this.payloadType === undefined && type >= FIRST_DYNAMIC_TYPE) {
      // A dynamic type names no codec, so it may be the camera's own data.
      const fits = this.format !== undefined || recognised(packet) !== undefined;
      if (fits && this.received >= MISDESCRIBED_PACKETS) this.payloadType = type;
    } else if (this.payloadType === undefined) {
      const named = CODECS.find(({ staticType, media }) => staticType === type && media === "audio" && type < 10);
      if (named && !this.isSettled && this.video && this.offered.clockRate === STATIC_AUDIO_RATE) {
        this.offered = { ...this.offered, payloadType: type, encoding: named.name, fields: new Map() };
        this.payloadType = type;
        this.describe(named.name);
      }
    }
    this.strangeType = this.payloadType === undefined && this.received >= MISDESCRIBED_PACKETS ? type : undefined;
    return type === this.payloadType;
  }

  private read(given: Uint8Array, arrival: number): void {
    const format = this.format as TrackFormat;
    const mended = codecOf(format)?.mendPayload?.(payloadOf(given), format.fields);
    const packet = mended ? packetLike(given, 0, mended) : given;
    if (mended) setMarker(packet, 0, true);
    const sequence = sequenceOf(packet, 0);
    const step = packetsBetween(sequence, this.sequence?.given ?? sequence);
    const isAfterLoss = step > 1 && step < MAX_LOST_PACKETS;
    this.sequence = { given: sequence, own: ((this.sequence?.own ?? sequence) + (isAfterLoss ? 2 : 1)) & 0xffff };
    setSequence(packet, 0, this.sequence.own);
    setSsrc(packet, 0, this.ssrc);
    setPayloadType(packet, 0, Number(format.fields.get("payload")));
    const packets = this.cleaner?.clean(packet, 0, packet.length) ?? [packet];
    for (const each of packets) this.order?.add(each, 0, each.length);
    this.clock.hasBFrames ||= this.order?.hasBFrames ?? false;
    for (const each of packets) this.ready.push({ packet: each, time: this.timeOf(each, arrival) });
  }

  private timeOf(packet: Uint8Array, arrival: number): number {
    const { frame, opening, clock, video } = this;
    const timestamp = timestampOf(packet, 0);
    const hasEnded = this.offered.media === "video" && hasMarker(packet, 0);
    this.lastArrival = arrival;
    if (opening) opening.bytes += packet.length;
    if (frame?.timestamp === timestamp && !frame.hasEnded) {
      frame.hasEnded = hasEnded;
      return frame.time;
    }
    const time = clock.place(timestamp, arrival);
    const isVideoPunctual = video?.frame && video.clock.lateness + arrival - video.frame.arrival < PUNCTUAL_MS;
    if (!opening && clock.lateness > AUDIO_PAUSE_MS && isVideoPunctual) {
      // It may also be the first of a bunch, whose last is on time.
      clock.doubt();
      this.opening = { began: arrival, frames: 1, bytes: 0, least: AUDIO_PAUSE_MS, from: this.ready.length };
    }
    this.frame = { timestamp, time, hasEnded, arrival };
    if (opening) {
      opening.began ??= arrival;
      opening.frames++;
    }
    return time;
  }

  private errorAgainstVideo(): number | undefined {
    const { report, video } = this;
    if (!report || !video?.report || video.opening) return undefined;
    const videoTime = video.clock.timeAt(video.report.timestamp) ?? Number.NaN;
    return videoTime + report.wallTime - video.report.wallTime - (this.clock.timeAt(report.timestamp) ?? Number.NaN);
  }
}
