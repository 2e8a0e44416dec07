import { Deframer, jsonFrame } from "../common/channel/framing";
import { type Job, type Order, type Report, WORKER_FD } from "../common/channel/messages";
import { adopt, readSome, writeSome } from "../common/libc/descriptors";
import { PollSet } from "../common/libc/poll";

/** While this many messages wait for a daemon that is not reading, further statistics are held back. */
const BACKLOG = 16;
const FLUSH_TIMEOUT_MS = 3000;

/** Writes whole frames to a non-blocking socket, keeping what does not fit yet. */
export class FrameWriter {
  private readonly queue: Uint8Array[] = [];

  constructor(readonly descriptor: number) {
    adopt(descriptor);
  }

  get waiting(): number {
    return this.queue.length;
  }

  write(frame: Uint8Array): void {
    this.queue.push(frame);
    if (this.queue.length === 1) this.flush();
  }

  flush(): void {
    for (let frame = this.queue[0]; frame; frame = this.queue[0]) {
      const written = writeSome(this.descriptor, frame);
      if (written >= 0 && written < frame.length) {
        this.queue[0] = frame.subarray(written);
        return;
      }
      this.queue.shift();
    }
  }
}

/** The worker's end of the channel. Nothing here waits unless it says so. */
export class Link extends FrameWriter {
  private readonly deframer = new Deframer();
  private readonly chunk = new Uint8Array(16 << 10);
  private readonly inbox: (Job | Order)[] = [];

  constructor() {
    super(WORKER_FD.channel);
  }

  get congested(): boolean {
    return this.waiting >= BACKLOG;
  }

  report(report: Report): void {
    this.write(jsonFrame(report));
  }

  /** The orders that have arrived. A closed channel reads as `stop`. */
  takeOrders(): Order[] {
    this.read();
    return this.inbox.splice(0) as Order[];
  }

  waitForJob(): Job | { type: "stop" } {
    while (this.inbox.length === 0) {
      this.waitUntil("read", 1000);
      this.read();
    }
    return this.inbox.shift() as Job;
  }

  /** Waits, within a bound, for the last reports to leave. */
  drain(): void {
    const deadline = performance.now() + FLUSH_TIMEOUT_MS;
    while (this.waiting > 0 && performance.now() < deadline) {
      this.waitUntil("write", deadline - performance.now());
      this.flush();
    }
  }

  private read(): void {
    for (;;) {
      const count = readSome(this.descriptor, this.chunk);
      if (count < 0) this.inbox.push({ type: "stop" });
      if (count <= 0) return;
      for (const body of this.deframer.push(this.chunk.subarray(0, count)))
        this.inbox.push(JSON.parse(body.toString()));
    }
  }

  private waitUntil(wanted: "read" | "write", timeout: number): void {
    const set = new PollSet();
    set.add(this.descriptor, wanted);
    set.wait(timeout);
  }
}
