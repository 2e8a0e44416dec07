import { Alarm, type Clock } from "../../../common/base/clock";

/** A reader that takes nothing for this many milliseconds is dropped. */
export const STALL_TIMEOUT_MS = 10_000;
/** Media adds one part at most, so only replies and reports that are never read can come to this. */
const MAX_QUEUED_BYTES = 256 << 10;

/** The sending half of a connection. It keeps whole what the socket has no room for, within a bound. */
export class Writer {
  /** Called when all that waited has left. */
  onRoom: (() => void) | undefined;
  private readonly queue: Uint8Array[] = [];
  private queued = 0;
  private readonly stall: Alarm;

  constructor(
    /** Returns how many bytes the socket took. */
    private readonly send: (bytes: Uint8Array) => number,
    clock: Clock,
    private readonly onStall: () => void,
  ) {
    this.stall = new Alarm(clock);
  }

  get isBlocked(): boolean {
    return this.queued > 0;
  }

  write(bytes: Uint8Array): void {
    const taken = this.isBlocked ? 0 : Math.max(0, this.send(bytes));
    if (taken === bytes.length) return;
    if (!this.isBlocked) this.stall.set(STALL_TIMEOUT_MS, this.onStall);
    this.queue.push(bytes.subarray(taken));
    this.queued += bytes.length - taken;
    if (this.queued > MAX_QUEUED_BYTES) this.onStall();
  }

  /** Call when the socket has room again. */
  resume(): void {
    for (let bytes = this.queue[0]; bytes; bytes = this.queue[0]) {
      const taken = Math.max(0, this.send(bytes));
      this.queued -= taken;
      if (taken < bytes.length) {
        this.queue[0] = bytes.subarray(taken);
        if (taken > 0) this.stall.set(STALL_TIMEOUT_MS, this.onStall);
        return;
      }
      this.queue.shift();
    }
    this.stall.clear();
    this.onRoom?.();
  }

  close(): void {
    this.stall.clear();
  }
}
