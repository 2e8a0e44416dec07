import { BusWatch } from "../../../media/diagnose/bus";
import type { Encoded } from "../../../media/frames/depayloader";
import type { Frame, MediaFile, Timing } from "../../../media/frames/frame";
import { parseOwn } from "../../../media/frames/own-pipeline";
import { matrixOf } from "../../../media/rtp/display";
import type { Element } from "../../../platform/gst/element";
import { AppSrc } from "../../../platform/gst/frames";
import type { Pipeline } from "../../../platform/gst/pipeline";
import { Property } from "../../../platform/gst/property";
import { durationPatches, matrixPatches } from "../containers/mp4";
import { MUXERS } from "../plan";
import type { DiskFile, OpenMedia } from "./disk-file";
import type { DiskQueue } from "./disk-queue";

/** mp4mux holds a fragment back until it is whole, so this is most of what a crash costs. */
const FRAGMENT_MS = 400;
const VIDEO_TIMESCALE = 90_000;
const BACKLOG_BYTES = 4 << 20;
/** While the muxer waits for another track, whose frames lie further on in the pipe. */
const MAX_BACKLOG_BYTES = 128 << 20;

/** One file, written by one of GStreamer's muxers. */
export class MuxedFile implements MediaFile<Encoded>, OpenMedia {
  bytes = 0;
  private readonly pipeline: Pipeline;
  private end = 0;
  /** For video that is not upright. The mp4mux of GStreamer 1.22 cannot write it. */
  private readonly matrix: Buffer | undefined;
  private hasMatrix = false;
  private wasPlayed = false;
  private released: Promise<void> | undefined;
  private readonly bus: BusWatch;
  private readonly sources = new Map<number, { source: AppSrc; frames: number }>();

  constructor(
    readonly disk: DiskFile,
    queue: DiskQueue,
    private readonly container: keyof typeof MUXERS,
    firstFrames: Frame<Encoded>[],
  ) {
    const isVideo = ({ data }: Frame<Encoded>): boolean => !data.caps.startsWith("audio/");
    const display = firstFrames[0]?.data.display;
    this.matrix = display?.orientation && container === "mp4" ? matrixOf(display) : undefined;
    const inputs = firstFrames.map(
      (frame, index) => `appsrc name=in${index} ! mux.${isVideo(frame) ? "video" : "audio"}_${index}`,
    );
    this.pipeline = parseOwn(
      `${MUXERS[container]} name=mux ! filesink name=file buffer-mode=unbuffered sync=false async=false ${inputs.join(" ")}`,
    );
    const named = (wanted: string): Element => this.pipeline.elements.find(({ name }) => name === wanted) as Element;
    const muxer = named("mux").configure({ "fragment-duration": FRAGMENT_MS, "writing-app": "ros3d-stream" });
    for (const { name, pointer } of muxer.sinkPads) {
      if (name.startsWith("video")) Property.find(pointer, "trak-timescale")?.set(VIDEO_TIMESCALE);
    }
    for (const [index, { track, data }] of firstFrames.entries()) {
      const source = new AppSrc(named(`in${index}`).pointer).configure({
        caps: data.caps,
        format: "time",
        "max-bytes": 0,
      });
      this.sources.set(track, { source, frames: 0 });
    }
    this.bus = new BusWatch(this.pipeline);
    // Frames wait in the sources until the file is there. The sink opens and closes it on GStreamer's threads.
    queue.add(async () => {
      await disk.create();
      if (this.released) return;
      named("file").configure({ location: disk.path });
      this.pipeline.playLater();
      this.wasPlayed = true;
    });
  }

  get isBacklogged(): boolean {
    const queued = Array.from(this.sources.values(), ({ source }) => source.queuedBytes);
    return Math.max(0, ...queued) > (queued.includes(0) ? MAX_BACKLOG_BYTES : BACKLOG_BYTES);
  }

  get isBusy(): boolean {
    return this.sources.values().every(({ source }) => source.queuedBytes > 0);
  }

  write({ track, key, data }: Frame<Encoded>, timing: Timing): void {
    const input = this.sources.get(track);
    if (!input) return;
    this.bytes += data.buffer.size;
    const isFirst = input.frames++ === 0;
    // A fragmented MP4 starts every track at 0, so a later start is kept by making the first frame last longer.
    const lateness = isFirst && this.container === "mp4" ? timing.dts : 0;
    const { pts, dts, duration } = timing;
    input.source.push(data.buffer, {
      pts: pts - lateness,
      dts: dts - lateness,
      duration: duration + lateness,
      key: key || isFirst,
    });
    this.end = Math.max(this.end, pts + duration);
    this.disk.duration = Math.max(this.disk.duration, dts + duration);
  }

  endTrack(track: number): void {
    this.sources.get(track)?.source.end();
    this.sources.delete(track);
  }

  close(duration: number): void {
    for (const track of this.sources.keys()) this.endTrack(track);
    this.disk.duration = duration;
  }

  isWritten(): boolean {
    this.bus.check();
    return this.bus.ended;
  }

  async amend(): Promise<void> {
    const { matrix } = this;
    if (!matrix || this.hasMatrix) return;
    await this.disk.patch((head) => {
      const patches = matrixPatches(head, matrix);
      this.hasMatrix = patches.length > 0;
      return patches;
    });
  }

  async complete(): Promise<void> {
    await this.release();
    // The muxer has written its header again.
    this.hasMatrix = false;
    await this.amend();
    // mp4mux gives the time of decoding as the end, and GStreamer would then leave out the last B-frames.
    if (this.container === "mp4") await this.disk.patch((head) => durationPatches(head, this.end / 1000));
  }

  release(): Promise<void> {
    this.sources.clear();
    this.released ??= this.pipeline.disposeLater(this.wasPlayed);
    return this.released;
  }
}
