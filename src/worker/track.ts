import { codecOf } from "../media/codecs";
import { explainHugeFrame, explainOversize } from "../media/diagnose/explain";
import { channelsOf, formatOf, withFields } from "../media/rtp/caps";
import type { Fanout } from "../media/rtp/fanout";
import { Intake, type IntakeSettings } from "../media/rtp/intake";
import { lastPacketIn } from "../media/rtp/numbering";
import { MAX_DATAGRAM_BYTES } from "../media/rtp/packer";
import { MAX_FRAME_BYTES, type Part } from "../media/rtp/ring";
import { SilenceFiller } from "../media/rtp/silence-filler";
import { UserError } from "../platform/base/errors";
import { randomNumber } from "../platform/base/random";
import type { Sample } from "../platform/gst/appsink";
import { addressOf } from "../platform/libc/descriptors";
import { bootTime, dateOffset, monotonicMicroseconds } from "../platform/libc/time";
import type { AssembledTrack } from "./assemble";
import type { CaptureClock } from "./capture-clock";
import type { CaptureLog } from "./capture-log";
import { SampleTimes } from "./sample-times";
import { capsOf } from "./upstream";

/** A payloader's `ssrc` when the pipeline leaves the choice to it. */
const RANDOM_SSRC = 0xffffffff;
/** Sending and commands get their turn after this many samples, however fast the source is. */
const MAX_SAMPLES_AT_ONCE = 512;
const SYSTEM_TIME_OFFSET_MS = monotonicMicroseconds() / 1000 - performance.now();
/** An encoder that uses B-frames shows one among this many. */
const B_FRAME_WINDOW = 6;

export interface SampleClock extends Pick<CaptureClock, "bootTimeAt" | "isPlausible"> {
  /** How many milliseconds a sample of this running time has yet to wait. Without it, none does. */
  waitFor?(runningTime: number | undefined): number;
}

/** Moves one track's packets from its appsink into its ring. */
export class Track {
  lastPacketAt = performance.now();
  /** Whether it has shown recovery points in the place of IDR frames. */
  gradual = false;
  frames = 0;
  captures: CaptureLog | undefined;
  /** Of its latest frame, since boot. */
  captureTime = -Infinity;
  /** For audio that goes with video. */
  filler: SilenceFiller | undefined;
  private earlySample: Sample | undefined;
  private bytes = 0;
  private frameBytes = 0;
  private intake: Intake | undefined;
  private readonly times: SampleTimes;
  /** The packer's, with its address. */
  private chunk: { bytes: Uint8Array; address: ReturnType<typeof addressOf> } | undefined;

  constructor(
    private readonly ends: AssembledTrack,
    private readonly captureClock: SampleClock,
    private readonly record: Float64Array,
    readonly fanout: Fanout,
  ) {
    this.times = new SampleTimes(captureClock);
  }

  /** With the parameter sets or the profile seen in the packets, where the pipeline's own caps lack them. */
  get caps(): string {
    return withFields(capsOf(this.ends), (this.intake?.sets ?? this.intake?.detector)?.fields ?? new Map());
  }

  /** Changes whenever the daemon should hear of this track at once. */
  get version(): number {
    const hasFields = this.intake?.sets?.isComplete ?? Boolean(this.intake?.detector?.profile);
    return (
      +Boolean(this.intake) +
      2 * +this.reordered +
      4 * +hasFields +
      8 * +this.gradual +
      16 * +this.isYoung +
      32 * +this.lacksKeyFrame
    );
  }

  /** Whether it has shown B-frames. */
  get reordered(): boolean {
    return this.intake?.order?.hasBFrames ?? false;
  }

  /** B-frames may yet show. */
  get isYoung(): boolean {
    const { format } = this.fanout;
    return this.frames < B_FRAME_WINDOW && !this.reordered && Boolean(format && codecOf(format)?.mayHaveBFrames);
  }

  get isDescribed(): boolean {
    return Boolean(this.intake ?? this.ends.silentCaps);
  }

  get lacksKeyFrame(): boolean {
    return this.fanout.format?.keyed === true && !this.fanout.ring.hasKeys;
  }

  /** Its file's or sender's data is over, so it is quiet for a reason. */
  get hasEnded(): boolean {
    return this.ends.sink.ended;
  }

  /** From now on, `fillFor` may stand in for it. Call it once it `isDescribed`. */
  accompanyVideo(): void {
    const format = formatOf(this.caps);
    const { fields, clockRate } = format;
    const silence = codecOf(format)?.silence?.(fields, clockRate, channelsOf(format));
    this.filler = new SilenceFiller(silence, clockRate, Number(fields.get("payload")));
    if (this.intake) this.filler.noteAudio(this.captureTime);
  }

  /** Call when the video has had packets. If this audio is missing, silence goes into its ring. */
  fillFor(video: Track, now: number): void {
    const ssrc = lastPacketIn(this.record, 0)?.ssrc ?? randomNumber();
    for (const { packet, captureTime, startsOver } of this.filler?.noteVideo(now, video.captureTime, ssrc) ?? []) {
      this.intake ??= this.prepare();
      const { intake } = this;
      if (startsOver) intake.startOver(true);
      intake.packer.chunk.set(packet, intake.packer.offset);
      const age = (): number => bootTime() - (performance.now() - now) - captureTime;
      const times = { captureTime: () => captureTime, age, fallbackTime: () => undefined };
      this.bytes += intake.commit(packet.length, now, now + SYSTEM_TIME_OFFSET_MS, times);
    }
    this.intake?.packer.flush(now);
  }

  /** Takes in what the appsink holds. Returns when to call again, if before the next sample. */
  pull(now: number): number {
    for (let count = 0; count < MAX_SAMPLES_AT_ONCE; count++) {
      const sample = this.earlySample ?? this.ends.sink.pull();
      const wait = (sample && this.captureClock.waitFor?.(sample.runningTime(0, "pts"))) ?? 0;
      this.earlySample = wait > 0 ? sample : undefined;
      if (!sample || wait > 0)
        return Math.min(this.intake?.packer.flush(now) ?? Infinity, sample ? now + wait : Infinity);
      try {
        this.take(sample, now);
      } finally {
        sample.release();
      }
    }
    return now;
  }

  requestKeyFrame(): void {
    this.ends.sink.requestKeyFrame();
  }

  reclaim(evicted: Part): void {
    this.intake?.packer.reclaim(evicted);
  }

  /** The packets that wait for their frame's end have been numbered, so they go into the ring too. */
  close(): void {
    this.intake?.packer.flush(Infinity);
    this.earlySample?.release();
    this.earlySample = undefined;
  }

  /** The source has gone back to its start. */
  startOver(): void {
    this.intake?.startOver();
  }

  /** The bytes since the last call. */
  takeBytes(): number {
    const { bytes } = this;
    this.bytes = 0;
    return bytes;
  }

  private take(sample: Sample, now: number): void {
    this.intake ??= this.prepare();
    const { intake, times } = this;
    const { packer } = intake;
    for (let index = 0; index < sample.length; index++) {
      if (packer.chunk !== this.chunk?.bytes) this.chunk = { bytes: packer.chunk, address: addressOf(packer.chunk) };
      const copied = sample.copy(index, this.chunk.address, packer.offset, MAX_DATAGRAM_BYTES + 1);
      if (copied > MAX_DATAGRAM_BYTES) throw new UserError(explainOversize(this.caps, sample.size(index)));
      times.moveTo(sample, index, now);
      if (this.filler?.noteAudio(times.captureTime())) intake.startOver(true);
      this.bytes += intake.commit(copied, now, now + SYSTEM_TIME_OFFSET_MS, times);
    }
    this.lastPacketAt = now;
  }

  private push(part: Part): void {
    const { format } = this.fanout;
    // The packer has given it the time since boot.
    this.captureTime = Math.max(this.captureTime, part.captureTime);
    part.dateOffset = dateOffset();
    part.captureTime += part.dateOffset;
    this.frameBytes = (part.startsFrame ? 0 : this.frameBytes) + part.data.length;
    if (this.frameBytes > MAX_FRAME_BYTES && format?.rtp && format.media === "video")
      throw new UserError(explainHugeFrame());
    if (part.key && format?.keyed) this.gradual ||= codecOf(format)?.keyFrames?.isGradual?.(part) ?? false;
    if (part.startsFrame) this.frames++;
    if (part.startsFrame) this.captures?.add(part.captureTime);
    this.fanout.push(part);
  }

  private prepare(): Intake {
    const { payloader } = this.ends;
    const format = formatOf(this.caps);
    this.fanout.format = format;
    const interval = payloader?.property("config-interval")?.get() ?? -1;
    const settings: IntakeSettings = {
      format,
      record: this.record,
      ownSsrc: (payloader?.property("ssrc")?.get() ?? RANDOM_SSRC) !== RANDOM_SSRC,
      ownTimestamps: payloader !== undefined,
      parameterSets: interval === -1 ? "every" : interval === 0 ? "none" : "some",
    };
    return new Intake(settings, (part) => this.push(part));
  }
}
