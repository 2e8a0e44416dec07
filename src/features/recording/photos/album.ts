import type { Stream } from "../../../core/streams/stream";
import { withRemedy } from "../../../media/pipeline/remedies";
import type { Clock } from "../../../platform/base/clock";
import { Lock } from "../../../platform/base/lock";
import { Refusal } from "../../../platform/base/refusal";
import { fileName, isoTime, readFileName } from "../storage/file-names";
import { addFile, fileNamed, type Manifest, type StoredFile, summarise } from "../storage/manifest";
import type { Request } from "../storage/space";
import type { Store } from "../storage/store";

/** Its manifest is written whole for each photo, so further photos go into a new recording. */
const MAX_FILES = 10_000;

export type TakePicture = (stream: Stream, moment: number) => Promise<{ jpeg: Uint8Array; captureTime: number }>;
type Picture = Awaited<ReturnType<TakePicture>> & { stream: string };

export interface AlbumContext {
  store: Store;
  by: Request["by"];
  clock: Clock;
  takePicture: TakePicture;
  /** Called once the pictures are there, so that it follows the date that they do. */
  newManifest(): Manifest;
}

export interface Shot {
  manifest: Manifest;
  files: StoredFile[];
  /** Of the streams that gave no picture, and the files that the disk did not take. */
  failures: Refusal[];
}

/** A recording of photos that further ones can be added to. */
export class Album {
  /** Nothing before its first photo. */
  manifest: Manifest | undefined;
  private readonly lock = new Lock();

  /** One that `staysOpen` is in progress until it is closed, and its owner saves it. Any other is whole after each photo. */
  constructor(
    readonly streams: Stream[],
    readonly context: AlbumContext,
    private readonly staysOpen = false,
  ) {}

  /** Stores a picture of each stream that gives one. All are asked for at once, before the disk is asked anything. */
  async shoot(): Promise<Shot> {
    const { streams, context } = this;
    const moment = context.clock.wallTime();
    const results = await Promise.allSettled(streams.map((stream) => context.takePicture(stream, moment)));
    const failures = results.flatMap((result) => (result.status === "rejected" ? Refusal.from(result.reason) : []));
    const pictures = results.flatMap((result, index) =>
      result.status === "fulfilled" ? { ...result.value, stream: (streams[index] as Stream).name } : [],
    );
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
      if (current && this.staysOpen) await library.close(Object.assign(current, { state: "finished" }));
      this.manifest = next;
    }
    return library.edit((this.manifest as Manifest).id, async (manifest) => {
      if (!manifest) throw new Refusal("conflict", "the recording of the photos was deleted meanwhile");
      this.manifest = manifest;
      const files = await this.write(manifest, pictures, failures);
      if (this.staysOpen) summarise(manifest);
      else {
        manifest.error = failures.map(({ message }) => message).join("; ") || manifest.error;
        manifest.state = manifest.error ? "failed" : "finished";
        await library.close(manifest);
      }
      return { manifest, files, failures };
    });
  }

  /** The pictures of one moment have one count, even where a stream has missed an earlier one. */
  private async write(manifest: Manifest, pictures: Picture[], failures: Refusal[]): Promise<StoredFile[]> {
    const lastOf = (stream: string): number =>
      readFileName(manifest.files.findLast((file) => file.stream === stream)?.name ?? "")?.number ?? 0;
    const number = 1 + Math.max(...manifest.streams.map(lastOf));
    const files: StoredFile[] = [];
    for (const { stream, jpeg, captureTime } of pictures) {
      const name = fileName({ stream, number, started: isoTime(captureTime), extension: "jpg" });
      await this.context.store.library.write(manifest.id, name, jpeg).then(
        () => files.push({ ...(fileNamed(name) as StoredFile), bytes: jpeg.length, finished: true }),
        (error) => failures.push(Refusal.from(error)),
      );
    }
    for (const file of files) addFile(manifest, file);
    return files;
  }
}
