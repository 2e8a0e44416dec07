import type { Stream } from "../../core/streams/stream";
import { Refusal } from "../../platform/base/refusal";
import { fileName, isoTime } from "./storage/file-names";
import { fileNamed, type Manifest, type StoredFile } from "./storage/manifest";
import type { Request } from "./storage/space";
import type { Store } from "./storage/store";

export type TakePicture = (stream: Stream) => Promise<{ jpeg: Uint8Array; captureTime: number }>;

/** Stores a picture of each stream that gives one. All are asked for at once, before the disk is asked anything. */
export async function takePhoto(
  /** Called once the pictures are there, so that it follows the date that they do. */
  newManifest: () => Manifest,
  streams: Stream[],
  takePicture: TakePicture,
  store: Store,
  by: Request["by"],
): Promise<Manifest> {
  const results = await Promise.allSettled(streams.map(takePicture));
  const failures = results.flatMap((result) => (result.status === "rejected" ? Refusal.from(result.reason) : []));
  if (failures.length === streams.length) throw failures[0];
  const pictures = results.flatMap((result, index) =>
    result.status === "fulfilled" ? { ...result.value, stream: (streams[index] as Stream).name } : [],
  );
  const manifest = newManifest();
  const reserve = { bytes: pictures.reduce((sum, { jpeg }) => sum + jpeg.length, 0), inodes: pictures.length };
  await store.ask(async () => {
    await store.prepare(manifest, { by, reserve });
    for (const { stream, jpeg, captureTime } of pictures) {
      const name = fileName({ stream, number: 1, started: isoTime(captureTime), extension: "jpg" });
      await store.library.write(manifest.id, name, jpeg).then(
        () => manifest.files.push({ ...(fileNamed(name) as StoredFile), bytes: jpeg.length, finished: true }),
        (error) => failures.push(Refusal.from(error)),
      );
    }
    manifest.state = failures.length > 0 ? "failed" : "finished";
    manifest.error = failures.map(({ message }) => message).join("; ") || null;
    await store.library.close(manifest);
  });
  return manifest;
}
