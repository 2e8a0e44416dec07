import { adopt, readSome, writeSome } from "../platform/libc/descriptors";
import { PollSet } from "../platform/libc/poll";
import { Deframer, jsonFrame } from "../platform/process/framing";
import { WriteQueue } from "../platform/process/write-queue";
import { type Command, type Report, type Task, WORKER_FD } from "./protocol/messages";

/** With this much unread by the daemon, statistics are held back, so little more can be added. */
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

/** The worker's end of the channel. Nothing here waits unless it says so. */
export class Channel {
  readonly descriptor = WORKER_FD.channel;
  readonly queue = queueFor(this.descriptor);
  private readonly deframer = new Deframer();
  private readonly chunk = new Uint8Array(16 << 10);
  private readonly inbox: (Task | Command)[] = [];

  get congested(): boolean {
    return this.queue.bytes >= CONGESTED_BYTES;
  }

  report(report: Report): void {
    this.queue.write(jsonFrame(report));
  }

  /** The commands that have arrived. A closed channel reads as `stop`. */
  takeCommands(): Command[] {
    this.read();
    return this.inbox.splice(0) as Command[];
  }

  /** Whether it has been told to stop. The commands stay for `takeCommands`. */
  get isStopping(): boolean {
    this.read();
    return this.inbox.some(({ type }) => type === "stop");
  }

  /** The questions among the commands that wait. */
  get questions(): (Command & { type: "ask" })[] {
    return this.inbox.filter((message) => message.type === "ask");
  }

  /** How many commands wait for `takeCommands`. */
  get backlog(): number {
    return this.inbox.length;
  }

  waitForTask(): Task | { type: "stop" } {
    while (this.inbox.length === 0) {
      this.waitUntil("read", 1000);
      this.read();
    }
    // It may have been told to stop while GStreamer loaded.
    return this.isStopping ? { type: "stop" } : (this.inbox.shift() as Task);
  }

  /** Waits, within a bound, for the last reports to leave. */
  drain(): void {
    const deadline = performance.now() + FLUSH_TIMEOUT_MS;
    while (!this.queue.isEmpty && performance.now() < deadline) {
      this.waitUntil("write", deadline - performance.now());
      this.queue.flush();
    }
  }

  private read(): void {
    for (;;) {
      const count = readSome(this.descriptor, this.chunk);
      if (count < 0) this.inbox.push({ type: "stop" });
      if (count <= 0) return;
      for (const body of this.deframer.push(this.chunk.subarray(0, count))) {
        this.inbox.push(JSON.parse(body.toString()));
      }
    }
  }

  private waitUntil(wanted: "read" | "write", timeoutMs: number): void {
    const set = new PollSet();
    set.add(this.descriptor, wanted);
    set.wait(timeoutMs);
  }
}
