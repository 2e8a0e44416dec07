import { Alarm, type Clock } from "../../platform/base/clock";
import { WriteQueue } from "../../platform/process/write-queue";

/** A reader that takes nothing for this long is dropped. */
export const STALL_TIMEOUT_MS = 10_000;
/** Media adds one part at most, so only replies and reports that are never read can come to this. */
const MAX_QUEUED_BYTES = 256 << 10;

/** The sending half of a connection. It keeps whole what the socket has no room for, within a bound. */
export class Writer {
  /** Called when all that waited has left. */
  onRoom: (() => void) | undefined;
  private readonly queue: WriteQueue;
  private readonly stall: Alarm;

  constructor(
    /** Returns how many bytes the socket took. */
    send: (bytes: Uint8Array) => number,
    clock: Clock,
    private readonly onStall: () => void,
  ) {
    this.queue = new WriteQueue(send, MAX_QUEUED_BYTES);
    this.stall = new Alarm(clock);
  }

  get isBlocked(): boolean {
    return !this.queue.isEmpty;
  }

  write(bytes: Uint8Array): void {
    const wasBlocked = this.isBlocked;
    if (!this.queue.write(bytes)) this.onStall();
    else if (this.isBlocked && !wasBlocked) this.stall.set(STALL_TIMEOUT_MS, this.onStall);
  }

  /** Call when the socket has room again. */
  resume(): void {
    const written = this.queue.flush();
    if (!this.isBlocked) {
      this.stall.clear();
      this.onRoom?.();
    } else if (written > 0) this.stall.set(STALL_TIMEOUT_MS, this.onStall);
  }

  close(): void {
    this.stall.clear();
  }
}
