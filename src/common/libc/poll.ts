import { C, LAYOUT } from "./abi";
import { libc } from "./libc";

const POLLFD = LAYOUT["struct pollfd"];

/** The descriptors for one call of poll(2). */
export class PollSet {
  private entries = Buffer.alloc(16 * POLLFD.sizeof);
  private count = 0;

  clear(): void {
    this.count = 0;
  }

  /** Returns the slot to ask `isReady` about. */
  add(descriptor: number, wanted: "read" | "write"): number {
    const at = this.count * POLLFD.sizeof;
    if (at === this.entries.length) this.entries = Buffer.concat([this.entries], 2 * at);
    this.entries.writeInt32LE(descriptor, at + POLLFD.fd);
    this.entries.writeInt16LE(wanted === "read" ? C.POLLIN : C.POLLOUT, at + POLLFD.events);
    this.entries.writeInt16LE(0, at + POLLFD.revents);
    return this.count++;
  }

  /** Sleeps for at most `timeout` milliseconds. A signal ends the wait early, with nothing ready. */
  wait(timeout: number): void {
    libc.poll(this.entries, this.count, Math.max(0, Math.ceil(timeout)));
  }

  /** True also on an error or hang-up, which the next read or write reports. */
  isReady(slot: number): boolean {
    return this.entries.readInt16LE(slot * POLLFD.sizeof + POLLFD.revents) !== 0;
  }
}
