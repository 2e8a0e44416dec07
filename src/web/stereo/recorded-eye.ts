import type { Recording } from "../../features/recording/schemas";
import { every, onAbort, sleep } from "../base/lifetime";
import { Intervals } from "../base/timing";
import { HAS_FRAME_CALLBACKS, unload, watchFrames } from "../base/video";
import { device } from "../page/account";
import { copyOf, copyOfVideo, type Frame, release, TrackProcessor } from "./frames";
import { type Span, spanOf } from "./spans";

/** A seek may have to fetch and decode ten seconds of video. */
const TIMEOUT_MS = 20_000;
/** A browser may say that it is ready before it has the frame. A seek within one frame may present none at all. */
const PRESENT_TIMEOUT_MS = { loadeddata: 5000, seeked: 500 };
const MEASURING = { rate: 0.25, intervals: 4, timeoutMs: 4000, withinMs: 1000 };
const USUAL_INTERVAL_MS = 1000 / 30;

type File = Recording["files"][number] & Span;

/** One stream of a recording, whose files make one timeline of capture times. Call one method at a time. */
export class RecordedEye {
  readonly files: File[];
  /** Resolves when the next frame is shown. */
  private presented = Promise.withResolvers<void>();
  private file: File | undefined;
  /** The time in the file of its first frame, in seconds. B-frames put that after 0. */
  private origin = 0;
  private mediaTime = 0;

  /** `onFrame` is called while it plays. */
  constructor(
    readonly video: HTMLVideoElement,
    files: Recording["files"],
    onFrame: (frame: Frame) => void,
    private readonly until: AbortSignal,
  ) {
    onAbort(until, () => unload(video));
    this.files = files.map((file) => ({ ...file, ...spanOf(file) }));
    watchFrames(video, until, ({ mediaTime }) => {
      this.mediaTime = mediaTime;
      this.presented.resolve();
      this.presented = Promise.withResolvers();
      const frame = video.paused || video.playbackRate === MEASURING.rate ? undefined : this.copy(mediaTime);
      if (frame) onFrame(frame);
    });
  }

  /** The capture time that it has got to. */
  get position(): number {
    return this.captureTimeAt(this.video.currentTime);
  }

  /** Nothing unless it has played to the end of a file. */
  get endReached(): number | undefined {
    return this.video.ended ? this.file?.end : undefined;
  }

  async photo(): Promise<Frame | undefined> {
    const [{ url, start }] = this.files as [File];
    const image = Object.assign(new Image(), { src: device.value.urlOf(url) });
    await image.decode();
    return copyOf(image, start);
  }

  /** The time between two frames, which no browser tells. A frame may be missing, so the shortest one counts. */
  async measureInterval(): Promise<number> {
    const [file] = this.files as [File];
    const intervals = new Intervals();
    await this.open(file);
    if (TrackProcessor) await this.measureBySeeking(file, intervals);
    else if (HAS_FRAME_CALLBACKS) await this.measureByPlaying(intervals);
    return intervals.quantile(0) ?? USUAL_INTERVAL_MS;
  }

  /**
   * The frame that was the latest at that time. Chromium seeks to the first frame that lasts until then. With B-frames, a
   * gap lengthens some other frame than the one before it, which then hides the next ones. Playing shows those.
   */
  async frameAt(time: number, interval: number): Promise<Frame | undefined> {
    const { video } = this;
    let latest = await this.seekTo(time, time - interval / 2);
    if (latest?.time === undefined || time - latest.time <= interval) return latest;
    if (video.ended) {
      // The last frames can be hidden too, and from its end a video would play its first.
      video.currentTime -= interval / 1000;
      await this.settle("seeked");
    }
    video.playbackRate = MEASURING.rate;
    video.play().catch(() => undefined);
    for (let shown = latest.time; time - shown > interval; ) {
      const isPresented = await Promise.race([
        this.presented.promise.then(() => true),
        sleep(PRESENT_TIMEOUT_MS.seeked),
      ]);
      const next = isPresented ? this.copy(this.mediaTime) : undefined;
      if (next?.time === undefined) break;
      shown = next.time;
      const isBetter = (latest.time as number) < shown && shown <= time;
      release(isBetter ? latest : next);
      if (isBetter) latest = next;
    }
    this.pause();
    return latest;
  }

  pause(): void {
    this.video.pause();
    this.video.playbackRate = 1;
  }

  /** Where a browser does not tell a frame's own time, it has `fallback`. */
  private async seekTo(time: number, fallback: number): Promise<Frame | undefined> {
    const { video, files } = this;
    const file = files.findLast(({ start }) => start <= time) ?? (files[0] as File);
    await this.open(file);
    video.currentTime = this.origin + Math.max(0, time - file.start) / 1000;
    await this.settle("seeked");
    return this.copy(this.origin + (fallback - file.start) / 1000);
  }

  /** Just before a frame's time lies the frame before it. */
  private async measureBySeeking({ start, end }: File, intervals: Intervals): Promise<void> {
    let time = Math.min(end - 1, start + MEASURING.withinMs);
    for (let count = 0; count <= MEASURING.intervals && time >= start; count++) {
      const frame = await this.seekTo(time, time);
      if (frame?.time === undefined) return;
      intervals.add(-frame.time);
      time = frame.time - 1;
      release(frame);
    }
  }

  private async measureByPlaying(intervals: Intervals): Promise<void> {
    const { video } = this;
    const deadline = performance.now() + MEASURING.timeoutMs;
    video.playbackRate = MEASURING.rate;
    await video.play().catch(() => undefined);
    while (intervals.count < MEASURING.intervals && !video.paused && performance.now() < deadline) {
      intervals.add(1000 * this.mediaTime);
      await Promise.race([this.presented.promise, sleep(PRESENT_TIMEOUT_MS.seeked)]);
    }
    this.pause();
  }

  private captureTimeAt(mediaTime: number): number {
    return (this.file?.start ?? 0) + 1000 * (mediaTime - this.origin);
  }

  private copy(mediaTime: number): Frame | undefined {
    return copyOfVideo(this.video, mediaTime, (time) => this.captureTimeAt(time));
  }

  private async open(file: File): Promise<void> {
    this.until.throwIfAborted();
    if (file === this.file) return;
    this.file = file;
    this.mediaTime = 0;
    this.video.src = device.value.urlOf(file.url);
    await this.settle("loadeddata");
    this.origin = TrackProcessor ? this.mediaTime : this.video.currentTime;
  }

  /** Waits for that event of the video, and for the frame that goes with it. */
  private async settle(event: "seeked" | "loadeddata"): Promise<void> {
    const waiting = new AbortController();
    const options = { signal: waiting.signal };
    const frame = this.presented.promise;
    await new Promise((resolve, reject) => {
      const fail = (why: string) => (): void => reject(new Error(why));
      every(TIMEOUT_MS, waiting.signal, fail("its file does not come"));
      this.video.addEventListener(event, resolve, options);
      this.video.addEventListener("error", fail("this browser cannot play its file"), options);
      this.until.addEventListener("abort", fail("it was closed"), options);
    }).finally(() => waiting.abort());
    if (HAS_FRAME_CALLBACKS) await Promise.race([frame, sleep(PRESENT_TIMEOUT_MS[event])]);
  }
}
