import { adopt, readSome, writeSome } from "../libc/descriptors";
import { PollSet } from "../libc/poll";
import { CHANNEL_FD, Deframer, jsonFrame } from "./framing";
import { WriteQueue } from "./write-queue";

/** With this much unread by the daemon, a child holds back what can wait, so little more can be added. */
const CONGESTED_BYTES = 64 << 10;
const MAX_UNSENT_BYTES = 8 << 20;
const FLUSH_TIMEOUT_MS = 3000;

/** The queue of one of the sockets that the daemon gave us. What is written after the daemon has gone is dropped. */
export function queueFor(descriptor: number, maxBytes = MAX_UNSENT_BYTES): WriteQueue {
  adopt(descriptor);
  const send = (bytes: Uint8Array): number => {
    const written = writeSome(descriptor, bytes);
    return written < 0 ? bytes.length : written;
  };
  return new WriteQueue(send, maxBytes);
}

/** A child's end of its channel to the daemon. Nothing here waits unless it says so. */
export class ChildChannel<Command, Report extends object> {
  readonly descriptor = CHANNEL_FD;
  readonly queue: WriteQueue;
  protected readonly inbox: (Command | { type: "stop" })[] = [];
  private readonly deframer = new Deframer();
  private readonly chunk = new Uint8Array(16 << 10);

  constructor(maxUnsentBytes?: number) {
    this.queue = queueFor(this.descriptor, maxUnsentBytes);
  }

  get congested(): boolean {
    return this.queue.bytes >= CONGESTED_BYTES;
  }

  report(report: Report): void {
    this.queue.write(jsonFrame(report));
  }

  /** The commands that have arrived. A closed channel reads as `stop`. */
  takeCommands(): (Command | { type: "stop" })[] {
    this.read();
    return this.inbox.splice(0);
  }

  /** Waits, within a bound, for the last reports to leave. */
  drain(): void {
    const deadline = performance.now() + FLUSH_TIMEOUT_MS;
    while (!this.queue.isEmpty && performance.now() < deadline) {
      this.waitUntil("write", deadline - performance.now());
      this.queue.flush();
    }
  }

  protected read(): void {
    for (;;) {
      const count = readSome(this.descriptor, this.chunk);
      if (count < 0) this.inbox.push({ type: "stop" });
      if (count <= 0) return;
      for (const body of this.deframer.push(this.chunk.subarray(0, count))) {
        this.inbox.push(JSON.parse(body.toString()));
      }
    }
  }

  protected waitUntil(wanted: "read" | "write", timeoutMs: number): void {
    const set = new PollSet();
    set.add(this.descriptor, wanted);
    set.wait(timeoutMs);
  }
}
