import type { Stream } from "../../core/streams/stream";
import { Alarm, type Clock } from "../../platform/base/clock";
import { logBug } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import type { Pose } from "../data/public";
import { type Album, fileUrl, type Recordings } from "../recording/public";
import { timeBootMs } from "./messages";
import { RECORDING_NAME } from "./videos";

export const MIN_INTERVAL_MS = 200;
/** Each is decoded by a process of its own. */
const MAX_AT_ONCE = 3;
const MAX_REMEMBERED = 1024;
/** An autopilot triggers a survey's photos one by one. So those that follow each other within this long are one recording. */
const SAME_RECORDING_MS = 120_000;

export interface Photo {
  /** From 0, or -1 for one that failed. */
  index: number;
  timeBootMs: number;
  /** At its capture. One that failed has only the time of its trigger. */
  pose: Pose;
  /** From the HTTP server's root. */
  path: string | undefined;
}

export interface PhotosContext {
  clock: Clock;
  recordings: Pick<Recordings, "newAlbum" | "storeOf">;
  /** A photo that no command waits for has been taken, or has failed. */
  report(photo: Photo, failure?: Refusal): void;
}

interface Series {
  intervalMs: number;
  count: number;
  release(): void;
}

/** One camera's photos: single ones, a series at an interval, and the record of those taken. */
export class Photos {
  count = 0;
  readonly latest: Photo[] = [];
  private inProgress = 0;
  private series: Series | undefined;
  private album: { photos: Album; usedAt: number } | undefined;
  private readonly next: Alarm;

  constructor(
    private readonly stream: Stream,
    private readonly context: PhotosContext,
  ) {
    this.next = new Alarm(context.clock);
  }

  get isBusy(): boolean {
    return this.inProgress > 0;
  }

  /** 0 with no series. */
  get intervalSeconds(): number {
    return (this.series?.intervalMs ?? 0) / 1000;
  }

  async take(): Promise<Photo> {
    if (this.inProgress >= MAX_AT_ONCE)
      throw new Refusal("conflict", "photos are asked for faster than they are taken");
    const moment = this.moment();
    this.inProgress++;
    try {
      const { manifest, files, poses, failures } = await this.currentAlbum().shoot(this.series?.intervalMs);
      const [file] = files;
      if (!file) throw failures[0];
      const path = fileUrl(manifest.id, file.name);
      const photo = { ...moment, index: this.count++, pose: poses[0] as Pose, path };
      if (this.latest.push(photo) > MAX_REMEMBERED) this.latest.shift();
      return photo;
    } finally {
      this.inProgress--;
    }
  }

  /** Resolves with the first photo, or with nothing if this very series runs already. `count` may be Infinity. */
  async startSeries(seconds: number, count: number): Promise<Photo | undefined> {
    const intervalMs = Math.max(MIN_INTERVAL_MS, 1000 * seconds);
    if (this.series?.intervalMs === intervalMs && this.series.count === count) return undefined;
    const series = { intervalMs, count, release: this.stream.keepRunning() };
    this.stopSeries();
    this.series = series;
    this.album = undefined;
    const startedAt = this.context.clock.now();
    try {
      const first = await this.take();
      this.schedule(series, startedAt, count - 1);
      return first;
    } catch (error) {
      if (this.series === series) this.stopSeries();
      throw error;
    }
  }

  /**
   * Tells of a photo that no command waits for. Resolves with whether more can follow: a camera that drops out may come
   * back, but a full disk stays full.
   */
  async report(taking: Promise<Photo | undefined>): Promise<boolean> {
    const moment = this.moment();
    try {
      const photo = await taking;
      if (photo) this.context.report(photo);
      return true;
    } catch (error) {
      const failure = Refusal.from(error);
      this.context.report(moment, failure);
      return failure.reason !== "no_room";
    }
  }

  stopSeries(): void {
    this.next.clear();
    if (this.series) this.album = undefined;
    this.series?.release();
    this.series = undefined;
  }

  private currentAlbum(): Album {
    const { album, stream, series } = this;
    const { clock, recordings } = this.context;
    stream.requireNativeEngine("recording");
    stream.requireEnabled();
    // A reload may have named another folder.
    const isCurrent =
      album?.photos.context.store === recordings.storeOf("") &&
      (series || clock.now() < album.usedAt + SAME_RECORDING_MS);
    const photos = isCurrent ? album.photos : recordings.newAlbum(RECORDING_NAME, [stream], "guest", "growing");
    this.album = { photos, usedAt: clock.now() };
    return photos;
  }

  private moment(): Photo {
    return { index: -1, timeBootMs: timeBootMs(), pose: { time: this.context.clock.wallTime() }, path: undefined };
  }

  /** A photo that takes longer than the interval delays the next, and no burst makes up for it. */
  private schedule(series: Series, lastDue: number, left: number): void {
    if (this.series !== series) return;
    const now = this.context.clock.now();
    const due = Math.max(now, lastDue + series.intervalMs);
    if (left <= 0) this.stopSeries();
    else this.next.set(due - now, () => void this.takeNext(series, due, left).catch(logBug));
  }

  private async takeNext(series: Series, due: number, left: number): Promise<void> {
    let goesOn = true;
    try {
      goesOn = await this.report(this.take());
    } finally {
      this.schedule(series, due, goesOn ? left - 1 : 0);
    }
  }
}
