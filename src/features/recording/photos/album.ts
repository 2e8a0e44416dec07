import type { Stream } from "../../../core/streams/stream";
import { withRemedy } from "../../../media/pipeline/remedies";
import type { Clock } from "../../../platform/base/clock";
import { Lock } from "../../../platform/base/lock";
import { Refusal } from "../../../platform/base/refusal";
import type { Data, Pose } from "../../data/public";
import { fileName, isoTime, readFileName } from "../storage/file-names";
import { addFile, fileNamed, type Manifest, type StoredFile, summarise } from "../storage/manifest";
import type { Request } from "../storage/space";
import type { Store } from "../storage/store";
import { tagged } from "./exif";
import { addToTable } from "./table";

/** Its manifest is written whole for each photo, so further photos go into a new recording. */
const MAX_FILES = 10_000;
/** How long a photo waits for the next position, which a GPS gives each second. */
const MAX_PATIENCE_MS = 1200;

export type TakePicture = (stream: Stream, moment: number) => Promise<{ jpeg: Uint8Array; captureTime: number }>;
type Picture = Awaited<ReturnType<TakePicture>> & { stream: string; pose: Pose };

/** One that is `open` is in progress until it is closed, and its owner saves it. Any other is whole after each photo. */
export type AlbumKind = "single" | "growing" | "open";

export interface AlbumContext {
  store: Store;
  by: Request["by"];
  clock: Clock;
  takePicture: TakePicture;
  poses: Data["poses"] | undefined;
  /** Called once the pictures are there, so that it follows the date that they do. */
  newManifest(): Manifest;
}

export interface Shot {
  manifest: Manifest;
  files: StoredFile[];
  /** One for each file. */
  poses: Pose[];
  /** Of the streams that gave no picture, and the files that the disk did not take. */
  failures: Refusal[];
}

/** A recording of photos that further ones can be added to. */
export class Album {
  /** Nothing before its first photo. */
  manifest: Manifest | undefined;
  private readonly lock = new Lock();
  /** Ends the latest shot's wait for a position. */
  private hurry = (): void => undefined;

  constructor(
    readonly streams: Stream[],
    readonly context: AlbumContext,
    private readonly kind: AlbumKind,
  ) {}

  /**
   * Stores a picture of each stream that gives one. All are asked for at once, before the disk is asked anything.
   * The wait for a position never holds up the next shot, which a series says is due in `intervalMs`.
   */
  async shoot(intervalMs = Infinity): Promise<Shot> {
    const { streams, context } = this;
    const moment = context.clock.wallTime();
    const hurried = Promise.withResolvers<void>();
    this.hurry();
    this.hurry = hurried.resolve;
    const poseAt = (time: number, patienceMs: number): Pose | Promise<Pose> =>
      context.poses?.at(time, patienceMs) ?? { time };
    const take = async (stream: Stream): Promise<Picture> => {
      const { jpeg, captureTime } = await context.takePicture(stream, moment);
      const pose = await Promise.race([
        poseAt(captureTime, Math.min(MAX_PATIENCE_MS, intervalMs / 2)),
        hurried.promise.then(() => poseAt(captureTime, 0)),
      ]);
      return { jpeg: tagged(jpeg, pose), captureTime, stream: stream.name, pose };
    };
    const results = await Promise.allSettled(streams.map(take));
    const failures = results.flatMap((result) => (result.status === "rejected" ? Refusal.from(result.reason) : []));
    const pictures = results.flatMap((result) => (result.status === "fulfilled" ? result.value : []));
    try {
      if (pictures.length === 0) throw failures[0];
      return await context.store.ask(() => this.lock.hold(() => this.keep(pictures, failures)));
    } catch (error) {
      const { reason, message } = Refusal.from(error);
      throw new Refusal(reason, withRemedy(message));
    }
  }

  private async keep(pictures: Picture[], failures: Refusal[]): Promise<Shot> {
    const { store, by, newManifest } = this.context;
    const { library } = store;
    const reserve = { bytes: pictures.reduce((sum, { jpeg }) => sum + jpeg.length, 0), inodes: pictures.length };
    const current = await library.read(this.manifest?.id ?? "");
    if (current && !library.isStandIn(current) && current.files.length < MAX_FILES)
      await store.space.require(library.pathOf(current.id), { by, reserve });
    else {
      const next = { ...newManifest(), ...(current && { name: current.name }) };
      await store.prepare(next, { by, reserve });
      if (current && this.kind === "open") await library.close(Object.assign(current, { state: "finished" }));
      this.manifest = next;
    }
    return library.edit((this.manifest as Manifest).id, async (manifest) => {
      if (!manifest) throw new Refusal("conflict", "the recording of the photos was deleted meanwhile");
      this.manifest = manifest;
      const { files, poses } = await this.write(manifest, pictures, failures);
      if (this.kind === "open") summarise(manifest);
      else {
        manifest.error = failures.map(({ message }) => message).join("; ") || manifest.error;
        manifest.state = manifest.error ? "failed" : "finished";
        await library.close(manifest);
      }
      return { manifest, files, poses, failures };
    });
  }

  /** The pictures of one moment have one count, even where a stream has missed an earlier one. */
  private async write(
    manifest: Manifest,
    pictures: Picture[],
    failures: Refusal[],
  ): Promise<Pick<Shot, "files" | "poses">> {
    const lastOf = (stream: string): number =>
      readFileName(manifest.files.findLast((file) => file.stream === stream)?.name ?? "")?.number ?? 0;
    const number = 1 + Math.max(...manifest.streams.map(lastOf));
    const { library } = this.context.store;
    const files: StoredFile[] = [];
    const poses = new Map<string, Pose>();
    const noteFailure = (error: unknown): void => void failures.push(Refusal.from(error));
    for (const { stream, jpeg, captureTime, pose } of pictures) {
      const name = fileName({ stream, number, started: isoTime(captureTime), extension: "jpg" });
      await library.write(manifest.id, name, jpeg).then(() => {
        files.push({ ...(fileNamed(name) as StoredFile), bytes: jpeg.length, finished: true });
        poses.set(name, pose);
      }, noteFailure);
    }
    for (const file of files) addFile(manifest, file);
    if (this.kind !== "single" && poses.size > 0) await addToTable(library, manifest, poses).catch(noteFailure);
    return { files, poses: [...poses.values()] };
  }
}
