/** Writes to an inherited descriptor without waiting, and without changing the mode that other processes share with us. */
import { constants, fstatSync, openSync, writeSync } from "node:fs";
import { C } from "./abi";
import { errno, libc } from "./libc";
import { PollSet } from "./poll";

/** A pipe that poll(2) calls writable takes this much at once; see pipe(7). */
const PIPE_BUF = 4096;

/** Gives the count written: 0 if there is no room, -1 if writing has failed. */
export type Output = (bytes: Uint8Array) => number;

function writeTo(descriptor: number, bytes: Uint8Array): number {
  try {
    return writeSync(descriptor, bytes);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EAGAIN" ? 0 : -1;
  }
}

export function nonBlockingOutput(descriptor: number): Output {
  const kind = fstatSync(descriptor);
  if (kind.isSocket()) {
    return (bytes) => {
      const count = libc.send(descriptor, bytes, bytes.length, C.MSG_DONTWAIT | C.MSG_NOSIGNAL) as number;
      return count < 0 && [C.EAGAIN, C.EINTR].some((code) => code === errno()) ? 0 : count;
    };
  }
  if (!kind.isFIFO() && !kind.isCharacterDevice()) return (bytes) => writeTo(descriptor, bytes);
  try {
    // Opening a pipe or terminal again gives a mode of our own.
    const own = openSync(
      `/proc/self/fd/${descriptor}`,
      constants.O_WRONLY | constants.O_NOCTTY | C.O_NONBLOCK | C.O_CLOEXEC,
    );
    return (bytes) => writeTo(own, bytes);
  } catch {
    // It belongs to another user, as in a container or after su.
    const poll = new PollSet();
    return (bytes) => {
      poll.clear();
      const slot = poll.add(descriptor, "write");
      poll.wait(0);
      return poll.isReady(slot) ? writeTo(descriptor, bytes.subarray(0, PIPE_BUF)) : 0;
    };
  }
}

/** Bun makes a pipe non-blocking, for all who share it, as soon as any code looks at `process.stderr`. This undoes that. */
export async function keepingStderrMode<Result>(work: () => Promise<Result>): Promise<Result> {
  const mode = libc.fcntl(2, C.F_GETFL, 0);
  return work().finally(() => libc.fcntl(2, C.F_SETFL, mode));
}
