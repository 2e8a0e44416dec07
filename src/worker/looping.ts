import { statSync } from "node:fs";
import { readsFiles } from "../media/pipeline/sources";
import type { Assembled } from "./assemble";

/** A still picture has no length, and is sent at most this often. */
const MIN_LAP_MS = 40;

/** Plays a pipeline that reads files again, when it has reached their end. */
export class Looping {
  /** For such a pipeline, the end is no failure. */
  readonly readsFiles: boolean;
  private readonly files: string;
  private lapBegan = performance.now();

  /** A pipeline with a sink of its own needs a new worker for each lap, which starts new files. */
  constructor(
    description: string,
    private readonly assembled: Assembled,
    private readonly hasOwnSink: boolean,
  ) {
    this.readsFiles = readsFiles(description);
    this.files = this.identifyFiles();
  }

  /** When the next lap may begin. */
  get dueAt(): number {
    return this.lapBegan + MIN_LAP_MS;
  }

  /** False if that takes a new worker, as it does when a file has been replaced. */
  rewind(): boolean {
    if (this.hasOwnSink || this.identifyFiles() !== this.files) return false;
    this.lapBegan = performance.now();
    // They have seen the whole file. One that held a buffer would wait for this thread, and the seek for that buffer.
    for (const attendant of this.assembled.attendants) attendant.close();
    return this.assembled.pipeline.rewind();
  }

  private identifyFiles(): string {
    const sources = this.assembled.elements.filter(({ sinkPads }) => this.readsFiles && sinkPads.length === 0);
    const paths = sources.map((source) => {
      const location = String((source.property("location") ?? source.property("uri"))?.get() ?? "");
      return location.startsWith("file://") ? Bun.fileURLToPath(location) : location;
    });
    const identify = (path: string): unknown => {
      try {
        const { ino, size, mtimeMs } = statSync(path);
        return [ino, size, mtimeMs];
      } catch {
        return "gone";
      }
    };
    return JSON.stringify(paths.map(identify));
  }
}
