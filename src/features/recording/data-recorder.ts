/** Writes the messages and commands of a recording in progress, as lines of JSON beside its video. */
import { type FileHandle, open } from "node:fs/promises";
import { join } from "node:path";
import { Alarm, type Clock } from "../../platform/base/clock";
import { diskError, syncFolder } from "../../platform/base/disk";
import { Lock } from "../../platform/base/lock";
import type { Bus, Message } from "../data/public";
import { MAX_DATA_FILE_BYTES, newDataFile, noteMessages } from "./storage/data-files";
import { dataNumberOf, fileName, isoTime } from "./storage/file-names";
import type { DataFile } from "./storage/manifest";
import type { ManifestWriter } from "./storage/manifest-writer";

/** A crash then costs less than the video's second. */
const WRITE_INTERVAL_MS = 300;
/** By then the video has usually said where it begins, so that the first file is in the order of time too. */
const FIRST_WRITE_MS = 700;
/** Beside the pre-roll. */
const MAX_QUEUED_BYTES = 32 << 20;
const MAX_TOPICS = 128;

export interface DataHost {
  /** Of the recording that new footage goes to. */
  writer(): ManifestWriter;
  /** When a file is to end at the latest. */
  limits(): { ms: number; bytes: number | undefined };
  noteProblem(problem: string): void;
  count(added: { bytes?: number; lostMessages?: number }): void;
}

interface OpenFile {
  entry: DataFile;
  handle: FileHandle;
  writer: ManifestWriter;
  /** That its lines are dated by. */
  dateOffset: number;
  openedAt: number;
  syncing?: Promise<void> | undefined;
}

const dateOffsetOf = ({ manifest }: ManifestWriter): number => manifest.clock?.booted_at ?? 0;

export class DataRecorder {
  private queue: Message[] = [];
  private queuedBytes = 0;
  private file: OpenFile | undefined;
  /** The recording that was last written to. */
  private writer: ManifestWriter | undefined;
  /** Of each topic, the last that was written. The loop's next recording begins with them. */
  private holding = new Map<string, Message>();
  /** Since boot: where the footage begins. */
  private since = Infinity;
  private hasRolledOver = false;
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
    if (bootTime >= this.since || this.hasRolledOver) return;
    this.since = bootTime;
    for (const message of this.bus.since(bootTime)) if (!this.taken.has(message)) this.take(message);
    if (this.bus.crowdedUpTo > bootTime)
      queueMicrotask(() => this.host.noteProblem("the data of its pre-roll did not all fit in memory"));
  }

  /** Resolves once all that it has is written, and its file is in the recording that footage now goes to. */
  flush(): Promise<void> {
    return this.lock.hold(() => this.write());
  }

  /** Call once the video is finished, whose last frames may be later than the command to stop. */
  async close(): Promise<void> {
    const hasBegun = this.phase === "writing";
    this.phase = "closed";
    this.unsubscribe();
    this.alarm.clear();
    if (hasBegun) await this.flush().then(() => this.finish());
  }

  private add(message: Message): void {
    if (this.queuedBytes > MAX_QUEUED_BYTES) this.lose(1, "data could not be written in time");
    else {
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

  private lose(messages: number, problem: string): void {
    this.host.count({ lostMessages: messages });
    this.host.noteProblem(problem);
  }

  private suits({ entry, writer, dateOffset, openedAt }: OpenFile): boolean {
    const { ms, bytes = Infinity } = this.host.limits();
    const hasRoom = entry.bytes < Math.min(bytes, MAX_DATA_FILE_BYTES) && entry.topics.length < MAX_TOPICS;
    const isCurrent = writer === this.host.writer() && dateOffset === dateOffsetOf(writer);
    return hasRoom && isCurrent && this.clock.now() < openedAt + ms;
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
      const { message } = diskError(this.host.writer().folder, error);
      this.lose(messages.length - written, `data could not be written: ${message}`);
      await this.finish();
    }
  }

  private async open(first: Message): Promise<OpenFile> {
    const writer = this.host.writer();
    const { manifest, folder } = writer;
    const dateOffset = dateOffsetOf(writer);
    const isNextOfLoop = this.writer !== undefined && this.writer !== writer;
    if (isNextOfLoop) [this.since, this.hasRolledOver] = [first.bootTime, true];
    const started = isoTime(Math.floor(Math.max(first.timeBy(dateOffset), this.since + dateOffset)));
    const number = 1 + dataNumberOf(manifest.data_files?.at(-1)?.name ?? "");
    const name = fileName({ stream: "data", number, started, extension: "jsonl" });
    const handle = await open(join(folder, name), "wx");
    const entry = newDataFile(manifest, name, started);
    const file = { entry, handle, writer, dateOffset, openedAt: this.clock.now() };
    [this.file, this.writer] = [file, writer];
    file.entry.clock_step = (dateOffsetOf(writer) - dateOffset) / 1000 || undefined;
    writer.saveSoon();
    void syncFolder(folder).catch(() => undefined);
    const held = isNextOfLoop ? [...this.holding.values()].sort((a, b) => a.bootTime - b.bootTime) : [];
    for (let at = 0; at < held.length; ) at += await this.append(file, held, at);
    return file;
  }

  /** Returns how many it has written, from `from` on. Few at a time, so that the daemon goes on sending meanwhile. */
  private async append(file: OpenFile, messages: Message[], from: number): Promise<number> {
    const { entry, handle, writer, dateOffset } = file;
    let [text, to] = ["", from];
    while (to < messages.length && text.length < MAX_DATA_FILE_BYTES / 32)
      text += `${(messages[to++] as Message).lineBy(dateOffset)}\n`;
    await handle.appendFile(text);
    // A card may take seconds over it, and the next write does not wait for that.
    file.syncing ??= this.sync(file).finally(() => {
      file.syncing = undefined;
    });
    const some = messages.slice(from, to);
    const now = dateOffsetOf(writer);
    const facts = some.map((each) => ({ topic: each.topic, sequence: each.marks?.sequence, time: each.timeBy(now) }));
    noteMessages(entry, facts, this.since + now);
    entry.bytes += Buffer.byteLength(text);
    this.host.count({ bytes: Buffer.byteLength(text) });
    for (const message of some) {
      this.holding.delete(message.key);
      this.holding.set(message.key, message);
    }
    if (this.holding.size > MAX_TOPICS) this.holding = new Map([...this.holding].slice(-MAX_TOPICS));
    return to - from;
  }

  private sync({ handle, writer }: OpenFile): Promise<void> {
    return handle.datasync().catch((error) => {
      this.host.noteProblem(`data could not be written: ${diskError(writer.folder, error).message}`);
    });
  }

  private async finish(): Promise<void> {
    const { file } = this;
    if (!file) return;
    this.file = undefined;
    const { entry, handle, writer } = file;
    // A write that failed may have left a part of a line.
    await handle.truncate(entry.bytes).catch(() => undefined);
    await this.sync(file);
    await handle.close().catch(() => undefined);
    entry.finished = true;
    writer.saveSoon();
  }
}
