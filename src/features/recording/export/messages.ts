/** The recorded messages of a range, in the order of time, from however many files and recordings. */
import { type DataMessage, filesFor, keyOf, messagesIn, nameAmong, parseExactly } from "../../../api/data";
import { FileGone } from "../footage/footage";
import type { Range } from "../footage/times";
import { MAX_READ_BYTES } from "../storage/data-files";
import type { DataFile } from "../storage/manifest";
import type { Origin } from "./origins";

type Listed = DataFile & { origin: Origin };
type Read = DataMessage & { file: Listed };

/** A take and the loop may both have a message, and a file may begin with one that still held. */
function repeats(message: Read, before: Read | undefined): boolean {
  if (!before || before.file === message.file || message.time > before.time) return false;
  return before.file.origin !== message.file.origin || message.time < Date.parse(message.file.started);
}

export class RecordedMessages {
  /** The files that could not be read. */
  readonly faults = new Set<string>();
  private readonly files: Listed[];

  constructor(origins: Origin[]) {
    this.files = origins.flatMap((origin) => origin.manifest.data_files?.map((file) => ({ ...file, origin })) ?? []);
  }

  /** By key, what each topic of the range is called. */
  namesIn({ from, to }: Range): Map<string, string> {
    const keys = [...new Set(filesFor(this.files, from, to).flatMap(({ topics }) => topics))].sort();
    return new Map(keys.map((key) => [key, nameAmong(key, keys)]));
  }

  /** It starts early enough for the message of each topic that holds at `from`, and may go on past `to`. */
  async *read({ from, to }: Range): AsyncGenerator<DataMessage> {
    const files = filesFor(this.files, from, to);
    const last = new Map<string, Read>();
    let waiting: Read[] = [];
    for (const [index, file] of files.entries()) {
      waiting = [...waiting, ...(await this.messagesOf(file))].sort((a, b) => a.time - b.time);
      const next = files[index + 1];
      const until = next ? Date.parse(next.started) : Infinity;
      const due = waiting.splice(0, waiting.findLastIndex(({ time }) => time < until) + 1);
      for (const message of due) {
        if (repeats(message, last.get(keyOf(message)))) continue;
        last.set(keyOf(message), message);
        yield message;
      }
    }
  }

  private async messagesOf(file: Listed): Promise<Read[]> {
    try {
      const bytes = file.origin.open(file);
      if (!bytes || bytes.size > MAX_READ_BYTES) throw new FileGone();
      const text = (await bytes.read(0, bytes.size)).toString();
      if (bytes.size < file.bytes) this.faults.add(`${file.name} is cut short`);
      const messages = messagesIn(text, 1000 * (file.clock_step ?? 0), parseExactly);
      if (messages.length < text.split("\n").length - 1) this.faults.add(`${file.name} has lines that cannot be read`);
      return messages.map((message) => ({ ...message, file }));
    } catch (error) {
      if (!(error instanceof FileGone)) throw error;
      this.faults.add(`${file.name} is missing, or cannot be read`);
      return [];
    }
  }
}
