import { log } from "../../platform/base/log";
import type { Warnings } from "../../platform/base/warnings";
import type { Manifest } from "./storage/manifest";

/** Of each kind. The oldest gives way. */
const MAX_NOTICES = 8;

/** The warnings about recordings that have ended badly. Each stays until one of its own kind starts, or it is deleted. */
export class Notices {
  private readonly ids = { loop: new Set<string>(), take: new Set<string>() };

  constructor(private readonly warnings: Warnings) {}

  showFailure(manifest: Manifest): void {
    const message = `recording ${manifest.id} has failed: ${manifest.error}`;
    log.error(message);
    this.show(manifest, message);
  }

  showInterruption(manifest: Manifest): void {
    const { id, name, duration } = manifest;
    const title = `recording ${id}${name && ` "${name}"`}`;
    this.show(manifest, `${title} was interrupted, and has not gone on; ${duration} s of it are kept`);
  }

  clear(kind: "loop" | "take"): void {
    for (const id of this.ids[kind]) this.remove(id);
  }

  remove(id: string): void {
    for (const ids of Object.values(this.ids)) ids.delete(id);
    this.warnings.set(`ended ${id}`, undefined);
  }

  private show({ id, loop }: Manifest, message: string): void {
    const ids = this.ids[loop ? "loop" : "take"].add(id);
    if (ids.size > MAX_NOTICES) this.remove(ids.values().next().value as string);
    this.warnings.set(`ended ${id}`, message);
  }
}
