import type { Stream } from "../../../core/streams/stream";
import type { Clock } from "../../../platform/base/clock";
import { log } from "../../../platform/base/log";
import { Refusal } from "../../../platform/base/refusal";
import type { Warnings } from "../../../platform/base/warnings";
import type { Manifest } from "../storage/manifest";
import type { Album } from "./album";
import { PhotoSeries } from "./series";

/** The series of photos that are running. */
export class RunningSeries {
  /** With those whose first photo is still being taken. */
  private readonly all = new Set<PhotoSeries>();

  constructor(
    private readonly context: { clock: Clock; warnings: Warnings },
    private readonly onEnd: (manifest: Manifest) => void,
  ) {}

  /** Those that have a recording. */
  get begun(): PhotoSeries[] {
    return [...this.all].filter(({ album }) => album.manifest);
  }

  has(stream: Stream): boolean {
    return this.all.values().some(({ album }) => album.streams.includes(stream));
  }

  async start(album: Album, seconds: number): Promise<Manifest> {
    const { clock, warnings } = this.context;
    const taken = album.streams.find((stream) => this.has(stream));
    if (taken) throw new Refusal("conflict", `stream "${taken.name}" is in a series of photos already`);
    const cause = `series ${crypto.randomUUID()}`;
    const series = new PhotoSeries(album, 1000 * seconds, clock, (message) => warnings.set(cause, message));
    this.all.add(series);
    void series.ended.then(() => this.all.delete(series) && album.manifest && this.onEnd(album.manifest));
    await series.start();
    log.info(`recording ${series.manifest.id} has started, with a photo every ${seconds} s`);
    return series.manifest;
  }

  /** A series ends with the first of its streams that a reload removes. */
  follow(streams: Stream[]): void {
    for (const series of this.all) {
      const removed = series.album.streams.find((stream) => !streams.includes(stream));
      if (removed) void series.stop(`${removed.name}: a reload removed it`);
    }
  }

  stopAll(): Promise<void>[] {
    for (const series of this.all) void series.stop();
    return Array.from(this.all, ({ ended }) => ended);
  }
}
