/** Reads and writes the manifests of one folder. */
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { codeOf, isAbsent, replaceFile } from "../../../platform/base/disk";
import { jsonInSlices } from "../../../platform/base/slices";
import { MANIFEST_NAME, type Manifest, parseManifest } from "./manifest";
import { openPlainFile } from "./repair";

const MAX_BYTES = 64 << 20;
/** Parsing one cannot be done in slices, so one of this size is parsed once, and kept. It lists some 5,000 files. */
const LARGE_BYTES = 1 << 20;

export class ManifestFiles {
  /** The least lately used first. */
  private readonly large = new Map<string, { size: number; changedAt: number; manifest: Manifest }>();

  constructor(private readonly folder: string) {}

  /** The manifest, or what is wrong with it. */
  async read(id: string): Promise<Manifest | string> {
    try {
      const { handle, size, changedAt } = await openPlainFile(join(this.folder, id, MANIFEST_NAME));
      await using _ = handle;
      const kept = this.large.get(id);
      const isSame = kept?.size === size && kept.changedAt === changedAt;
      const manifest = isSame
        ? kept.manifest
        : await parseManifest(size > MAX_BYTES ? "" : await handle.readFile("utf8"));
      if (typeof manifest === "string") return manifest;
      // A folder that has been renamed goes by its new name.
      manifest.id = id;
      this.keep(manifest, size, changedAt);
      return manifest;
    } catch (error) {
      return isAbsent(error) ? "its manifest is missing" : `its manifest cannot be read (${codeOf(error)})`;
    }
  }

  async write(manifest: Manifest): Promise<void> {
    const path = join(this.folder, manifest.id, MANIFEST_NAME);
    const wasKept = this.large.has(manifest.id);
    try {
      await replaceFile(path, await new Blob([await jsonInSlices(manifest, "files", 2), "\n"]).bytes());
      const written = wasKept && (await stat(path));
      if (written) this.keep(manifest, written.size, written.mtimeMs);
    } catch (error) {
      this.forget(manifest.id);
      throw error;
    }
  }

  forget(id: string): void {
    this.large.delete(id);
  }

  private keep(manifest: Manifest, size: number, changedAt: number): void {
    const { large } = this;
    large.delete(manifest.id);
    if (size < LARGE_BYTES) return;
    large.set(manifest.id, { size, changedAt, manifest });
    for (const id of large.keys()) {
      if (large.values().reduce((sum, each) => sum + each.size, 0) > MAX_BYTES) large.delete(id);
    }
  }
}
