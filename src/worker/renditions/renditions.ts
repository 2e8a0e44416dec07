import { codecNamed } from "../../media/codecs";
import type { Fanout } from "../../media/rtp/fanout";
import { UserError } from "../../platform/base/errors";
import { FrameTap } from "../../platform/gst/frame-tap";
import { Loan } from "../../platform/gst/frames";
import type { Wakeup } from "../../platform/libc/descriptors";
import type { AssembledTrack } from "../assemble";
import type { CaptureClock } from "../capture-clock";
import { mediaOf, type RenditionEvent, type RenditionRecipe, sourceTrackOf } from "../protocol/renditions";
import { type RingContext, TrackRing } from "../track-ring";
import { isPacedAtEncoder, rawVideoInputOf } from "../upstream";
import type { EncodingContext } from "./encoding";
import { Rendition } from "./rendition";
import { SidePipelines } from "./side-pipeline";
import { DecodedSource, type FrameSource, type FrameTaker, RawSource } from "./sources";
import { type StillReply, Stills } from "./stills";

/** A camera has a pool of a few buffers, and stops when none comes back. */
const MAX_LOANS = 2;

/** What renditions need of the stream's own pipeline. */
export interface MainPipeline {
  ends: AssembledTrack[];
  fanouts: Fanout[];
  clock: CaptureClock;
  wakeup: Wakeup;
  rings: RingContext;
}

/** With the number of the track that it is of. */
type SourceName = `${FrameSource["kind"]} ${"video" | "audio"} ${number}`;

/** The renditions and stills that a worker makes, by track number. Those made from the same frames share their source. */
export class Renditions {
  private readonly running = new Map<number, { rendition: Rendition; ring: TrackRing }>();
  private readonly stills = new Map<number, Stills>();
  private readonly stillLoan = new Loan();
  private readonly sources = new Map<SourceName, FrameSource>();
  private readonly pipelines: SidePipelines;
  /** By track number. They outlast a rendition, since an encoder that hangs keeps its frames. */
  private readonly loans = new Map<number, Loan[]>();
  /** For each of the pipeline's tracks. */
  private readonly taps: (FrameTap | undefined)[];
  private readonly hasRaw = new Map<number, boolean>();

  /** Make it before the pipeline starts. */
  constructor(
    private readonly main: MainPipeline,
    private readonly tell: (track: number, event: RenditionEvent) => void,
  ) {
    this.pipelines = new SidePipelines(main.wakeup);
    this.taps = main.ends.map(({ element }) => {
      const pad = rawVideoInputOf(element);
      return pad && new FrameTap(pad, main.wakeup);
    });
  }

  get fanouts(): [track: number, Fanout][] {
    return Array.from(this.running, ([track, { ring }]) => [track, ring.fanout]);
  }

  fanoutOf(track: number): Fanout | undefined {
    return this.running.get(track)?.ring.fanout;
  }

  /** Starts or changes one, or with no recipe, ends it. */
  set(track: number, recipe: RenditionRecipe | undefined, now: number): void {
    const existing = this.running.get(track)?.rendition;
    if (!recipe) {
      existing?.close();
      this.running.delete(track);
      this.closeStills(track);
    } else if (existing) existing.change(recipe, now);
    else {
      const ring = new TrackRing(track, this.main.rings);
      const loans = this.loans.getOrInsertComputed(track, () => Array.from({ length: MAX_LOANS }, () => new Loan()));
      const context = (): EncodingContext => ({
        ring,
        loans,
        pipelines: this.pipelines,
        audioDelayMs: this.audioDelayMs,
      });
      this.running.set(track, {
        ring,
        rendition: new Rendition(recipe, context, (event) => this.tell(track, event), now),
      });
    }
  }

  askForStill(track: number, reply: StillReply, now: number): void {
    this.stills.getOrInsertComputed(track, () => new Stills(this.pipelines, this.stillLoan)).ask(reply, now);
  }

  /** Call after the pipeline's own tracks have moved. Returns when to call again, if before the next frame or packet. */
  advance(now: number): number {
    if (this.running.size + this.stills.size + this.sources.size === 0) return Infinity;
    const takers = this.takersBySource(now);
    for (const name of this.sources.keys()) if (!takers.has(name)) this.closeSource(name);
    for (const [name, group] of takers) this.feed(name, group, now);
    let wake = Infinity;
    for (const [track, stills] of this.stills) {
      wake = Math.min(wake, stills.advance(now));
      if (stills.isOver(now)) this.closeStills(track);
    }
    for (const { rendition, ring } of this.running.values()) {
      const retryAt = rendition.retryAt > now ? rendition.retryAt : Infinity;
      wake = Math.min(wake, retryAt, rendition.advance(now), ring.fanout.pump(now));
    }
    return wake;
  }

  /** Call about once a second. */
  report(now: number): void {
    this.pipelines.step();
    for (const { rendition } of this.running.values()) rendition.report(now);
  }

  /** Raw video runs ahead of the audio by the latency of the pipeline's own encoder. */
  private get audioDelayMs(): number | undefined {
    const { ends, fanouts } = this.main;
    const isRaw = this.sources.has(`raw video ${this.trackFor("video")}`);
    if (!isRaw || !fanouts.some(({ format }) => format?.media === "audio")) return undefined;
    return Math.max(...ends.map(({ sink: { upstream } }) => (upstream?.live ? upstream.latency : 0)));
  }

  private trackFor(media: "video" | "audio"): number {
    return sourceTrackOf(
      this.main.fanouts.map(({ format }) => format),
      media,
    );
  }

  private hasRawVideo(track: number): boolean {
    const ends = this.main.ends[track];
    return this.hasRaw.getOrInsertComputed(track, () => Boolean(ends && this.taps[track] && isPacedAtEncoder(ends)));
  }

  /** None until the pipeline has shown what its tracks are. */
  private takersBySource(now: number): Map<SourceName, FrameTaker[]> {
    const { ends, fanouts } = this.main;
    const takers = new Map<SourceName, FrameTaker[]>();
    if (!fanouts.every(({ format }, track) => format ?? ends[track]?.silentCaps)) return takers;
    for (const { rendition } of this.running.values()) {
      const media = mediaOf(rendition.recipe.codec);
      const track = this.trackFor(media);
      const kind = media === "video" && this.hasRawVideo(track) ? rendition.wants : "decoded";
      if (track >= 0 && rendition.retryAt <= now) takers.getOrInsert(`${kind} ${media} ${track}`, []).push(rendition);
    }
    for (const [track, stills] of this.stills) {
      const kind = this.hasRawVideo(track) ? "raw" : "decoded";
      // Where each frame stands alone, decoding the ones between two requests would be wasted.
      const standsAlone = kind === "decoded" && codecNamed(fanouts[track]?.format?.encoding ?? "")?.isIntraOnly;
      if (stills.isWaiting || !standsAlone) takers.getOrInsert(`${kind} video ${track}`, []).push(stills);
    }
    return takers;
  }

  private feed(name: SourceName, takers: FrameTaker[], now: number): void {
    try {
      const source = this.sources.getOrInsertComputed(name, () => this.openSource(name, now));
      source.drain(now, (frame) => {
        for (const taker of takers) taker.take(frame, source.kind, now);
      });
    } catch (error) {
      this.closeSource(name);
      for (const taker of takers) taker.fail(error, now);
    }
  }

  private openSource(name: SourceName, now: number): FrameSource {
    const [kind, media, number] = name.split(" ") as [FrameSource["kind"], "video" | "audio", string];
    const track = Number(number);
    const fanout = this.main.fanouts[track] ?? this.fanoutOf(track);
    if (!fanout?.format) throw new UserError(`its ${media} has not started`);
    if (kind === "raw") return new RawSource(this.taps[track] as FrameTap, this.main.clock, fanout.format);
    return new DecodedSource(fanout, media, this.pipelines, now);
  }

  private closeStills(track: number): void {
    this.stills.get(track)?.fail("it has stopped");
    this.stills.delete(track);
    if (!this.main.fanouts[track]) this.closeSource(`decoded video ${track}`);
  }

  private closeSource(name: SourceName): void {
    this.sources.get(name)?.close();
    this.sources.delete(name);
  }
}
