import { plural } from "../../../api/wording";
import { log } from "../../../platform/base/log";
import type { FileProgress } from "../messages";
import { isoTime } from "./file-names";
import type { Library } from "./library";
import { addFile, allFiles, fileNamed, type Manifest, type StoredFile, summarise } from "./manifest";
import { recoverFile } from "./recovery";

const MAX_PROBLEMS = 5;

/** Keeps the manifest of a recording in progress up to date, in memory and on the disk. */
export class ManifestWriter {
  private readonly problems: Set<string>;
  /** The streams whose pipelines have failed in its course. */
  private readonly gaps = new Set<string>();
  /** Each stream that has had a file, which may have been deleted since. */
  private readonly filmed: Set<string>;
  private isSaveDue = false;
  private isOver = false;

  /** The manifest may be one that an earlier run of the daemon began. */
  constructor(
    readonly manifest: Manifest,
    private readonly library: Library,
  ) {
    const earlier = manifest.error?.split("; ").filter((problem) => !this.lossText.includes(problem));
    this.problems = new Set(earlier);
    this.filmed = new Set(manifest.files.map(({ stream }) => stream));
  }

  get folder(): string {
    return this.library.pathOf(this.manifest.id);
  }

  get problemTexts(): string[] {
    return [...this.problems];
  }

  get lossText(): string[] {
    const { lost_frames } = this.manifest;
    return lost_frames > 0 ? [`${plural(lost_frames, "frame")} could not be written in time`] : [];
  }

  /** Returns by how many bytes the file has grown. */
  noteFile({ name, startedAt, bytes, duration, format, track }: FileProgress, finished: boolean): number {
    const { manifest } = this;
    const known = manifest.files.findLast((file) => file.name === name);
    const started = isoTime(startedAt + (manifest.clock?.booted_at ?? 0));
    const file = known ?? { ...(fileNamed(name) as StoredFile), started, format, track };
    const grown = Math.max(0, bytes - file.bytes);
    if (!known) addFile(manifest, file);
    this.filmed.add(file.stream);
    Object.assign(file, { bytes, duration, finished });
    if (!known || finished) {
      summarise(manifest);
      this.saveSoon();
    } else {
      const end = Date.parse(file.started) - Date.parse(manifest.started) + 1000 * duration;
      manifest.duration = Math.max(manifest.duration, Math.round(end) / 1000);
    }
    return grown;
  }

  noteLoss(frames: number): void {
    if (this.manifest.lost_frames === 0) log.error(`recording ${this.manifest.id} is losing frames`);
    this.manifest.lost_frames += frames;
    this.saveSoon();
  }

  noteProblem(problem: string): void {
    if (this.problems.has(problem) || this.problems.size >= MAX_PROBLEMS) return;
    log.warning(`recording ${this.manifest.id}: ${problem}`);
    this.problems.add(problem);
    this.saveSoon();
  }

  noteGap(stream: string): void {
    if (this.gaps.has(stream)) return;
    this.gaps.add(stream);
    if (this.filmed.has(stream)) this.saveSoon();
  }

  /** For a file whose recorder has failed. */
  async recover(name: string): Promise<void> {
    const { manifest } = this;
    const file = manifest.files.findLast((each) => each.name === name);
    if (file) await recoverFile(this.folder, manifest, file, true);
    summarise(manifest);
    this.saveSoon();
  }

  /** One write at a time waits for the disk. A disk that fails it fails the recorders too. */
  saveSoon(): void {
    const { manifest, library } = this;
    if (this.isOver) return;
    this.describe(undefined);
    if (this.isSaveDue || !manifest.id) return;
    this.isSaveDue = true;
    void library.afterWrites(manifest.id).then(() => {
      this.isSaveDue = false;
      if (!this.isOver) library.save(manifest).catch(() => undefined);
    });
  }

  /** `failure` is what has ended it, if not a command. A part of the loop that holds nothing leaves nothing. */
  async close(failure: string | undefined, lacksStream: boolean): Promise<void> {
    const { manifest, library } = this;
    this.isOver = true;
    for (const name of manifest.streams) {
      if (!lacksStream && !this.filmed.has(name)) this.problems.add(`${name} gave no video`);
    }
    this.describe(failure);
    delete manifest.resume;
    manifest.state = failure || lacksStream || (manifest.files.length === 0 && !manifest.loop) ? "failed" : "finished";
    if (!manifest.id) return;
    if (manifest.loop && allFiles(manifest).length === 0) await library.remove(manifest).catch(() => undefined);
    else await library.close(manifest);
  }

  private describe(failure: string | undefined): void {
    const gaps = [...this.gaps]
      .filter((stream) => this.filmed.has(stream))
      .map((stream) => `${stream}: footage is missing where its pipeline failed`);
    const all = new Set([...(failure ? [failure] : this.problems), ...gaps, ...this.lossText]);
    this.manifest.error = [...all].join("; ") || null;
  }
}
