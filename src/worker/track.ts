import { UserError } from "../common/base/errors";
import type { TokenBucket } from "../common/base/token-bucket";
import { addressOf } from "../common/libc/descriptors";
import { monotonicMicroseconds } from "../common/libc/time";
import { formatOf } from "../common/rtp/caps";
import { Fanout } from "../common/rtp/fanout";
import { Numbering } from "../common/rtp/numbering";
import { MAX_DATAGRAM_BYTES, Packer } from "../common/rtp/packer";
import { RTP_HEADER, timestampOf } from "../common/rtp/packet";
import { ParameterSetFilter } from "../common/rtp/parameter-sets";
import { ReorderDetector } from "../common/rtp/reorder";
import { type AssembledTrack, capsOf } from "./assemble";
import type { CaptureClock } from "./capture-clock";
import { explainOversize } from "./diagnose/explain";
import type { Sample } from "./gst/appsink";

/** A payloader's `ssrc` when the pipeline leaves the choice to it. */
const RANDOM_SSRC = 0xffffffff;
/** Sending and commands get their turn after this many samples, however fast the source is. */
const MAX_SAMPLES_AT_ONCE = 512;
const SYSTEM_TIME_OFFSET_MS = Number(monotonicMicroseconds()) / 1000 - performance.now();

/** Moves one track's packets from its appsink into its ring. */
export class Track {
  readonly fanout: Fanout;
  lastPacketAt = performance.now();
  private readonly order = new ReorderDetector();
  private bytes = 0;
  private intake:
    | { packer: Packer; numbering: Numbering | undefined; filter: ParameterSetFilter | undefined }
    | undefined;

  constructor(
    private readonly ends: AssembledTrack,
    private readonly captureClock: CaptureClock,
    private readonly record: Float64Array,
    budget: TokenBucket,
    /** No other track has to stay in step with this one. */
    private readonly alone: boolean,
  ) {
    this.fanout = new Fanout(
      budget,
      () => ends.sink.requestKeyFrame(),
      (part) => this.intake?.packer.reclaim(part),
    );
  }

  get caps(): string {
    return capsOf(this.ends);
  }

  /** Whether it has shown B-frames. */
  get reordered(): boolean {
    return this.order.reordered;
  }

  get isDescribed(): boolean {
    return Boolean(this.fanout.format ?? this.ends.silentCaps);
  }

  /** Whether silence means trouble: subtitles and metadata may pause, and a file's tracks end one by one. */
  get isContinuous(): boolean {
    return !this.ends.silentCaps && this.fanout.format?.media !== "application" && !this.ends.sink.ended;
  }

  /** Takes in what the appsink holds. Returns when to call again, if before the next sample. */
  pull(now: number): number {
    for (let count = 0; count < MAX_SAMPLES_AT_ONCE; count++) {
      const sample = this.ends.sink.pull();
      if (!sample) return this.intake?.packer.flush(now) ?? Infinity;
      try {
        this.take(sample, now);
      } finally {
        sample.release();
      }
    }
    return now;
  }

  /** The bytes since the last call. */
  takeBytes(): number {
    const { bytes } = this;
    this.bytes = 0;
    return bytes;
  }

  private take(sample: Sample, now: number): void {
    this.intake ??= this.prepare();
    const { packer, numbering, filter } = this.intake;
    let index = 0;
    const captureTime = (): number => this.captureClock.wallTimeAt(sample.runningTime(index));
    for (; index < sample.length; index++) {
      const { chunk, offset } = packer;
      const copied = sample.copy(index, addressOf(chunk, offset), MAX_DATAGRAM_BYTES + 1);
      if (copied > MAX_DATAGRAM_BYTES) throw new UserError(explainOversize(this.caps, sample.size(index)));
      const size = filter && copied > RTP_HEADER ? filter.trim(chunk, offset, copied) : copied;
      if (size === 0 && copied > 0) numbering?.skip();
      if (size === 0) continue;
      if (size >= RTP_HEADER) numbering?.apply(chunk, offset, now + SYSTEM_TIME_OFFSET_MS);
      packer.commit(size, now, captureTime);
      this.bytes += size;
    }
    this.lastPacketAt = now;
  }

  private prepare(): NonNullable<Track["intake"]> {
    const { element, sink } = this.ends;
    const format = formatOf(this.caps);
    this.fanout.format = format;
    // A live source paces itself, and waiting for the clock would only add the pipeline's worst-case latency.
    if (this.alone && sink.upstream?.live) sink.configure({ sync: false });
    const repeatsParameterSets = /^H26/.test(format.encoding) && Boolean(element.property("config-interval")?.get());
    const ownSsrc = (element.property("ssrc")?.get() ?? RANDOM_SSRC) !== RANDOM_SSRC;
    return {
      packer: new Packer(format, Packer.marksToStart(repeatsParameterSets), (part) => {
        if (format.keyed) this.order.add(timestampOf(part.data, 0));
        this.fanout.push(part);
      }),
      numbering: format.rtp ? new Numbering(this.record, format.clockRate, ownSsrc) : undefined,
      filter: format.encoding === "H264" ? new ParameterSetFilter() : undefined,
    };
  }
}
