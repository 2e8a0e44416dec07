import { plural } from "../../../api/wording";
import { Alarm, type Clock } from "../../../platform/base/clock";
import { logBug } from "../../../platform/base/log";
import { Refusal } from "../../../platform/base/refusal";
import { isoTime } from "../storage/file-names";
import type { Manifest } from "../storage/manifest";
import type { Album } from "./album";

/** After a crash, the folder has the photos that the manifest had not caught up with. */
const SAVE_INTERVAL_MS = 10_000;

/** Takes photos at an interval, into one recording, until it is stopped or the disk is full. */
export class PhotoSeries {
  private readonly ending = Promise.withResolvers<void>();
  /** Resolves once its manifest says how it ended. */
  readonly ended = this.ending.promise;
  private readonly alarm: Alarm;
  private readonly releases: (() => void)[];
  private shooting: Promise<unknown> | undefined;
  private isStopping = false;
  private savedAt = -Infinity;
  private missed = { count: 0, reason: "" };

  /** `warn` hears why photos are being missed, or nothing once that is over. */
  constructor(
    readonly album: Album,
    private readonly intervalMs: number,
    private readonly clock: Clock,
    private readonly warn: (message: string | undefined) => void,
  ) {
    this.alarm = new Alarm(clock);
    this.releases = album.streams.map((stream) => stream.keepRunning());
  }

  /** Once `start` has resolved. */
  get manifest(): Manifest {
    return this.album.manifest as Manifest;
  }

  /** Resolves with the first photo. If that fails, nothing is left. */
  async start(): Promise<void> {
    const commandTime = isoTime(this.clock.wallTime());
    const first = this.album.shoot(this.intervalMs).then(({ manifest, failures }) => {
      manifest.start_command = commandTime;
      // The first may have had to wait for its camera to start.
      this.carryOn(this.clock.now(), failures[0]);
    });
    this.shooting = first.catch(() => undefined);
    await first.catch(async (error) => {
      await this.stop(Refusal.from(error).message);
      throw error;
    });
  }

  obeyStop(): void {
    if (!this.isStopping) this.manifest.stop_command = isoTime(this.clock.wallTime());
    void this.stop();
  }

  async stop(failure?: string): Promise<void> {
    if (this.isStopping) return;
    this.isStopping = true;
    this.alarm.clear();
    await this.shooting;
    for (const release of this.releases) release();
    this.warn(undefined);
    const { manifest, context } = this.album;
    if (manifest) {
      Object.assign(manifest, failure ? { state: "failed", error: failure } : { state: "finished" });
      await context.store.library.close(manifest);
    }
    this.ending.resolve();
  }

  private async shoot(due: number): Promise<void> {
    const failure = await this.album.shoot(this.intervalMs).then(({ failures }) => failures[0], Refusal.from);
    // A camera that drops out may come back, but a full disk stays full.
    if (failure?.reason === "no_room") void this.stop(failure.message);
    else this.carryOn(due, failure);
  }

  /** It keeps its beat: a photo that takes longer than the interval costs the next, and no burst makes up for that. */
  private carryOn(due: number, failure: Refusal | undefined): void {
    const { manifest, intervalMs, missed } = this;
    const now = this.clock.now();
    const skipped = this.isStopping ? 0 : Math.max(0, Math.floor((now - due) / intervalMs - 0.5));
    const reason = failure?.message ?? (skipped > 0 ? `one took ${((now - due) / 1000).toFixed(1)} s` : undefined);
    if (reason) {
      this.missed = { count: missed.count + skipped + (failure ? 1 : 0), reason };
      manifest.error = `it missed ${plural(this.missed.count, "photo")}, the last because ${reason}`;
    }
    if (this.isStopping) return;
    this.warn(reason && `recording ${manifest.id} is missing photos: ${reason}`);
    if (now >= this.savedAt + SAVE_INTERVAL_MS) {
      this.savedAt = now;
      // A disk that fails this fails the next photo too.
      this.album.context.store.library.save(manifest).catch(() => undefined);
    }
    const next = due + (1 + skipped) * intervalMs;
    this.alarm.set(next - now, () => {
      this.shooting = this.shoot(next).catch(logBug);
    });
  }
}
