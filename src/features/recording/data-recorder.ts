/** Writes the messages and commands of one recording in progress, as lines of JSON beside its video. */
import { type FileHandle, open, rm } from "node:fs/promises";
import { join } from "node:path";
import type { DataMessage } from "../../api/data";
import { Alarm, type Clock } from "../../platform/base/clock";
import { diskError, syncFolder } from "../../platform/base/disk";
import { Lock } from "../../platform/base/lock";
import type { Bus, Message } from "../data/public";
import { MAX_DATA_FILE_BYTES, newDataFile, noteMessages } from "./storage/data-files";
import { dataNumberOf, fileName, isoTime } from "./storage/file-names";
import { type DataFile, dropFiles } from "./storage/manifest";
import type { ManifestWriter } from "./storage/manifest-writer";

/** A crash then costs less than the video's second. */
const WRITE_INTERVAL_MS = 300;
/** By then the video has usually said where it begins, so that the first file is in the order of time too. */
const FIRST_WRITE_MS = 700;
/** Beside the pre-roll. */
const MAX_QUEUED_BYTES = 32 << 20;
const MAX_TOPICS = 128;
/** The loop deletes its files one by one, so each repeats the last message of a topic that has been silent for this long. */
const SILENT_MS = 1000;

export interface DataHost {
  /** When a file is to end at the latest. */
  limits(): { ms: number; bytes: number | undefined };
  count(added: { bytes?: number; lostMessages?: number }): void;
}

interface OpenFile {
  entry: DataFile;
  handle: FileHandle;
  /** That its lines are dated by. */
  dateOffset: number;
  openedAt: number;
  syncing?: Promise<void> | undefined;
}

export class DataRecorder {
  private queue: Message[] = [];
  private queuedBytes = 0;
  private file: OpenFile | undefined;
  /** Since boot: where the footage begins. */
  private since = Infinity;
  /** A write is planned, or under way. */
  private isDue = false;
  private readonly taken = new WeakSet<Message>();
  private readonly unsubscribe: () => void;
  private readonly alarm: Alarm;
  private readonly lock = new Lock();
  private phase: "waiting" | "writing" | "closed" = "waiting";

  /** It takes hold of the messages at once, before there is a folder. */
  constructor(
    private readonly bus: Bus,
    private readonly writer: ManifestWriter,
    since: number,
    private readonly host: DataHost,
    private readonly clock: Clock,
  ) {
    this.alarm = new Alarm(clock);
    this.unsubscribe = bus.published.on((message) => this.add(message));
    this.reachBack(since);
  }

  begin(): void {
    if (this.phase !== "waiting") return;
    this.phase = "writing";
    if (this.queue.length > 0) this.writeIn(FIRST_WRITE_MS);
  }

  /** The video begins at a key frame, which may lie well before the time that was asked for. */
  reachBack(bootTime: number): void {
    if (bootTime >= this.since) return;
    this.since = bootTime;
    for (const message of this.bus.since(bootTime)) if (!this.taken.has(message)) this.take(message);
    if (this.bus.crowdedUpTo > bootTime)
      queueMicrotask(() => this.writer.noteProblem("the data of its pre-roll did not all fit in memory"));
  }

  /** Call once the video is finished, whose last frames may be later than the command to stop. */
  async close(): Promise<void> {
    const hasBegun = this.phase === "writing";
    this.phase = "closed";
    this.unsubscribe();
    this.alarm.clear();
    if (hasBegun) await this.flush().then(() => this.finish());
  }

  private get dateOffset(): number {
    return this.writer.manifest.clock?.booted_at ?? 0;
  }

  private flush(): Promise<void> {
    return this.lock.hold(() => this.write());
  }

  private add(message: Message): void {
    if (this.queuedBytes > MAX_QUEUED_BYTES) {
      this.host.count({ lostMessages: 1 });
      this.writer.noteProblem("data could not be written in time");
    } else {
      this.queuedBytes += message.cost;
      this.take(message);
    }
  }

  private take(message: Message): void {
    this.taken.add(message);
    this.queue.push(message);
    this.writeIn(WRITE_INTERVAL_MS);
  }

  private writeIn(ms: number): void {
    if (this.phase !== "writing" || this.isDue) return;
    this.isDue = true;
    this.alarm.set(ms, async () => {
      await this.flush();
      this.isDue = false;
      if (this.queue.length > 0 || this.file) this.writeIn(WRITE_INTERVAL_MS);
    });
  }

  private suits({ entry, dateOffset, openedAt }: OpenFile): boolean {
    const { ms, bytes = Infinity } = this.host.limits();
    const hasRoom = entry.bytes < Math.min(bytes, MAX_DATA_FILE_BYTES) && entry.topics.length < MAX_TOPICS;
    return hasRoom && dateOffset === this.dateOffset && this.clock.now() < openedAt + ms;
  }

  /** Writes what is queued. It never throws. */
  private async write(): Promise<void> {
    const messages = this.queue.sort((a, b) => a.bootTime - b.bootTime);
    [this.queue, this.queuedBytes] = [[], 0];
    let written = 0;
    try {
      if (this.file && !this.suits(this.file)) await this.finish();
      while (written < messages.length) {
        this.file ??= await this.open(messages[written] as Message);
        written += await this.append(this.file, messages, written);
        if (!this.suits(this.file)) await this.finish();
      }
    } catch (error) {
      this.host.count({ lostMessages: messages.length - written });
      this.noteFailure(error);
      await this.finish();
    }
  }

  private async open(first: Message): Promise<OpenFile> {
    const { writer, dateOffset } = this;
    const { manifest, folder } = writer;
    const started = isoTime(Math.floor(Math.max(first.timeBy(dateOffset), this.since + dateOffset)));
    const number = 1 + dataNumberOf(manifest.data_files?.at(-1)?.name ?? "");
    const name = fileName({ stream: "data", number, started, extension: "jsonl" });
    const handle = await open(join(folder, name), "wx");
    const file = { entry: newDataFile(manifest, name, started), handle, dateOffset, openedAt: this.clock.now() };
    this.file = file;
    writer.saveSoon();
    void syncFolder(folder).catch(() => undefined);
    const isSilent = ({ bootTime }: Message): boolean => bootTime < first.bootTime - SILENT_MS;
    const held = manifest.loop && number > 1 ? this.bus.latest.filter(isSilent) : [];
    for (let at = 0; at < held.length; ) at += await this.append(file, held, at, Infinity);
    return file;
  }

  /** Returns how many it has written, from `from` on. Few at a time, so that the daemon goes on sending meanwhile. */
  private async append(file: OpenFile, messages: Message[], from: number, since = this.since): Promise<number> {
    const { entry, handle, dateOffset } = file;
    let [text, to] = ["", from];
    while (to < messages.length && text.length < MAX_DATA_FILE_BYTES / 32)
      text += `${(messages[to++] as Message).lineBy(dateOffset)}\n`;
    const bytes = Buffer.from(text);
    await handle.appendFile(bytes);
    // A card may take seconds over it, and the next write does not wait for that.
    file.syncing ??= this.sync(handle).finally(() => {
      file.syncing = undefined;
    });
    const factsOf = (each: Message): Omit<DataMessage, "data"> => ({
      topic: each.topic,
      sequence: each.marks?.sequence,
      time: each.timeBy(this.dateOffset),
    });
    noteMessages(entry, messages.slice(from, to).map(factsOf), since + this.dateOffset);
    entry.bytes += bytes.length;
    this.host.count({ bytes: bytes.length });
    return to - from;
  }

  private sync(handle: FileHandle): Promise<void> {
    return handle.datasync().catch((error) => this.noteFailure(error));
  }

  private noteFailure(error: unknown): void {
    this.writer.noteProblem(`data could not be written: ${diskError(this.writer.folder, error).message}`);
  }

  private async finish(): Promise<void> {
    const { file, writer } = this;
    if (!file) return;
    this.file = undefined;
    const { entry, handle } = file;
    // A write that failed may have left a part of a line.
    await handle.truncate(entry.bytes).catch(() => undefined);
    await this.sync(handle);
    await handle.close().catch(() => undefined);
    entry.finished = true;
    if (entry.bytes === 0) {
      await rm(join(writer.folder, entry.name), { force: true }).catch(() => undefined);
      dropFiles(writer.manifest, new Set([entry]));
    }
    writer.saveSoon();
  }
}
