import { packetsBetween } from "./packet";

/** About four seconds of video. */
const CAPACITY = 128;
const INDEX = 0;
const SEQUENCE = 1;
const COUNT = 2;
const TIMESTAMP = 3;
const TIME = 4;
const BYTES_BEFORE = 5;
const FIELDS = 6;

/** Where one packet is in the log. */
export interface SentPacket {
  /** Counts the parts that the viewer has been sent. */
  entry: number;
  /** Its part's number in the ring, and its own in that part. */
  index: number;
  packet: number;
  isLastOfPart: boolean;
  timestamp: number;
  sentAt: number;
  /** About how many bytes the viewer had been sent, up to and with it. */
  bytes: number;
  /** About how many it has itself. */
  size: number;
}

/** The last parts that one viewer was sent, under the numbers that it saw. It holds no packets, and never grows. */
export class SentLog {
  /** The number that the next entry will get. */
  length = 0;
  private readonly fields = new Float64Array(CAPACITY * FIELDS);
  private bytes = 0;

  add(index: number, sequence: number, count: number, timestamp: number, bytes: number, now: number): void {
    const { fields } = this;
    const at = (this.length++ % CAPACITY) * FIELDS;
    fields[at + INDEX] = index;
    fields[at + SEQUENCE] = sequence;
    fields[at + COUNT] = count;
    fields[at + TIMESTAMP] = timestamp;
    fields[at + TIME] = now;
    fields[at + BYTES_BEFORE] = this.bytes;
    this.bytes += bytes;
  }

  get oldest(): number {
    return Math.max(0, this.length - CAPACITY);
  }

  /** For a log that is not empty. */
  get lastSequence(): number {
    return (this.read(this.length - 1, SEQUENCE) + this.read(this.length - 1, COUNT) - 1) & 0xffff;
  }

  timeOf(entry: number): number {
    return this.read(entry, TIME);
  }

  indexOf(entry: number): number {
    return this.read(entry, INDEX);
  }

  find(sequence: number): SentPacket | undefined {
    for (let entry = this.length - 1; entry >= this.oldest; entry--) {
      const packet = (sequence - this.read(entry, SEQUENCE)) & 0xffff;
      const count = this.read(entry, COUNT);
      if (packet >= count) continue;
      const before = this.read(entry, BYTES_BEFORE);
      const after = entry + 1 < this.length ? this.read(entry + 1, BYTES_BEFORE) : this.bytes;
      return {
        entry,
        index: this.indexOf(entry),
        packet,
        isLastOfPart: packet === count - 1,
        timestamp: this.read(entry, TIMESTAMP),
        sentAt: this.timeOf(entry),
        bytes: before + ((after - before) * (packet + 1)) / count,
        size: (after - before) / count,
      };
    }
    return undefined;
  }

  /** Whether the packet came before all that the log still has. */
  hasForgotten(sequence: number): boolean {
    return this.oldest > 0 && packetsBetween(sequence, this.read(this.oldest, SEQUENCE)) < 0;
  }

  private read(entry: number, field: number): number {
    return this.fields[(entry % CAPACITY) * FIELDS + field] as number;
  }
}
