import type { Recording, RecordingPage, RecordingsInProgress, Status, StereoStatus } from "../api/types";
import { getJson, reasonOf } from "./api";
import { button, make, setText } from "./dom";
import { Recorder } from "./recorder";
import { RecordingRow } from "./recording-row";

const PAGE_SIZE = 6;
/** While nothing is being recorded, the disk is asked less often. */
const IDLE_REFRESH_MS = 5000;

/** The recorder, and a page of what has been recorded. */
export class Recordings {
  private readonly recorder = new Recorder(() => this.load());
  private readonly list = make("ul", { className: "recordings" });
  private readonly notice = make("p", { className: "facts" });
  private readonly newer = button("Newer", "Newer recordings", () => this.turnTo(this.pages.slice(0, -1)));
  private readonly older = button("Older", "Older recordings", () => this.turnTo([...this.pages, this.next as string]));
  private readonly paging = make("div", { className: "row", hidden: true }, this.newer, this.older);
  private rows = new Map<string, RecordingRow>();
  /** The `before` of each page that led to this one. */
  private pages: string[] = [];
  private next: string | null = null;
  private loads = 0;
  private dueAt = 0;
  private stereo: StereoStatus | null = null;

  constructor(controls: HTMLElement, list: HTMLElement) {
    controls.append(this.recorder.element);
    list.append(make("h2", {}, "Recordings"), this.notice, this.list, this.paging);
  }

  /** Call about once a second. */
  async refresh({ streams, stereo }: Status): Promise<void> {
    const isRecording = streams.some(({ recording }) => recording);
    this.stereo = stereo;
    if (this.dueAt !== Infinity && (isRecording || performance.now() >= this.dueAt)) await this.load();
  }

  /** For when the list is hidden. */
  fold(): void {
    for (const row of this.rows.values()) row.fold();
  }

  /** Its links hold the token. */
  clear(): void {
    this.loads++;
    this.dueAt = 0;
    this.show([]);
  }

  private turnTo(pages: string[]): void {
    this.pages = pages;
    void this.load();
  }

  private async load(): Promise<void> {
    const load = ++this.loads;
    const before = this.pages.at(-1);
    this.dueAt = Infinity;
    const page = await getJson<RecordingPage>(
      `api/v1/recordings?limit=${PAGE_SIZE}${before ? `&before=${before}` : ""}`,
    ).catch(reasonOf);
    const hasFailed = typeof page === "string";
    const running =
      hasFailed && (await getJson<RecordingsInProgress>("api/v1/recordings/in-progress").catch(() => undefined));
    if (load !== this.loads) return;
    if (running) this.recorder.updateWithoutDisk(running);
    this.dueAt = hasFailed || page.in_progress.length > 0 ? 0 : performance.now() + IDLE_REFRESH_MS;
    this.notice.className = hasFailed ? "error" : "facts";
    setText(this.notice, hasFailed ? page : page.recordings.length === 0 ? "There are none." : "");
    if (hasFailed) return;
    this.recorder.update(page);
    this.show(page.recordings);
    this.next = page.next;
    this.newer.disabled = before === undefined;
    this.older.disabled = page.next === null;
    this.paging.hidden = this.newer.disabled && this.older.disabled;
  }

  /** Rows that stay are not moved, since that would stop their player. */
  private show(recordings: Recording[]): void {
    const rowOf = ({ id }: Recording): RecordingRow => this.rows.get(id) ?? new RecordingRow(() => this.load());
    const rows = new Map(recordings.map((recording) => [recording.id, rowOf(recording)]));
    for (const [id, row] of this.rows) if (!rows.has(id)) row.remove();
    this.rows = rows;
    for (const [index, recording] of recordings.entries()) {
      const row = rowOf(recording);
      row.update(recording, this.stereo);
      if (!row.element.isConnected) this.list.insertBefore(row.element, this.list.children[index] ?? null);
    }
  }
}
