import type { Output } from "../libc/output";
import { Alarm, type Clock } from "./clock";

const MAX_QUEUED_BYTES = 1 << 20;
const RETRY_INTERVAL_MS = 20;
/** Once lines are being dropped, the reader has been away for long. */
const SLOW_RETRY_INTERVAL_MS = 500;

export interface LogQueueListener {
  /** The line that tells the reader what it has missed. */
  noteOfLoss(lines: number): string;
  droppingChanged(isDropping: boolean): void;
}

/** Lines on their way to a reader that may stop reading. Past a bound, new ones are dropped until it has caught up. */
export class LogQueue {
  droppedTotal = 0;
  /** Those that the reader has not been told of yet. */
  private dropped = 0;
  private lines: Uint8Array[] = [];
  private bytes = 0;
  private readonly retry: Alarm;

  constructor(
    private readonly output: Output,
    clock: Clock,
    private readonly listener: LogQueueListener,
  ) {
    this.retry = new Alarm(clock);
  }

  get isDropping(): boolean {
    return this.dropped > 0;
  }

  get queuedBytes(): number {
    return this.bytes;
  }

  write(line: string): void {
    this.flush();
    if (this.dropped > 0 || this.bytes >= MAX_QUEUED_BYTES) this.drop(1);
    else {
      this.enqueue(Buffer.from(line));
      this.flush();
    }
  }

  flush(): void {
    while (this.lines.length > 0) {
      const line = this.lines[0] as Uint8Array;
      const count = this.output(line);
      if (count === 0) this.retryLater();
      if (count < 0) this.dropAll();
      if (count <= 0) return;
      this.bytes -= count;
      if (count < line.length) this.lines[0] = line.subarray(count);
      else this.lines.shift();
    }
    if (this.dropped > 0) this.tellOfLoss();
  }

  private tellOfLoss(): void {
    const note = Buffer.from(this.listener.noteOfLoss(this.dropped));
    const count = this.output(note);
    if (count === 0) this.retryLater();
    if (count <= 0) return;
    this.dropped = 0;
    if (count < note.length) this.enqueue(note.subarray(count));
    this.flush();
    this.listener.droppingChanged(false);
  }

  private enqueue(line: Uint8Array): void {
    this.lines.push(line);
    this.bytes += line.length;
  }

  private retryLater(): void {
    if (!this.retry.isSet)
      this.retry.set(this.dropped > 0 ? SLOW_RETRY_INTERVAL_MS : RETRY_INTERVAL_MS, () => this.flush());
  }

  /** The reader has gone, or the disk is full. The next line tries again. */
  private dropAll(): void {
    this.bytes = 0;
    this.drop(this.lines.splice(0).length);
  }

  private drop(count: number): void {
    this.droppedTotal += count;
    this.dropped += count;
    if (this.dropped === count) this.listener.droppingChanged(true);
  }
}
