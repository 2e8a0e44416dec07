import { ptr } from "bun:ffi";
import { C, LAYOUT } from "./abi";
import { libc } from "./libc";

const POLLFD = LAYOUT["struct pollfd"];

/** The descriptors for one call of poll(2). */
export class PollSet {
  private entries = new DataView(new ArrayBuffer(16 * POLLFD.sizeof));
  private address = ptr(this.entries);
  private count = 0;

  clear(): void {
    this.count = 0;
  }

  /** Returns the slot to ask `isReady` about. */
  add(descriptor: number, wanted: "read" | "write"): number {
    const at = this.count * POLLFD.sizeof;
    if (at === this.entries.byteLength) {
      this.entries = new DataView(this.entries.buffer.transfer(2 * at));
      this.address = ptr(this.entries);
    }
    this.entries.setInt32(at + POLLFD.fd, descriptor, true);
    this.entries.setInt16(at + POLLFD.events, wanted === "read" ? C.POLLIN : C.POLLOUT, true);
    this.entries.setInt16(at + POLLFD.revents, 0, true);
    return this.count++;
  }

  /** Sleeps for at most `timeout` milliseconds, and says whether any is ready. A signal ends the wait early. */
  wait(timeout: number): boolean {
    return libc.poll(this.address, this.count, Math.max(0, Math.ceil(timeout))) > 0;
  }

  /** True also on an error or hang-up, which the next read or write reports. */
  isReady(slot: number): boolean {
    return this.entries.getInt16(slot * POLLFD.sizeof + POLLFD.revents, true) !== 0;
  }
}
