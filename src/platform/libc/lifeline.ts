import { C } from "./abi";
import { close, socketPair } from "./descriptors";
import { libc } from "./libc";

export const LIFELINE_CONSTANTS = { F_SETSIG: 10, SIGPIPE: 13 } as const;

/**
 * Has the kernel kill a whole process group when the returned function is called, or this process ends in any way. The
 * parent-death signal would reach the group's leader alone. Both ends of a socket pair stay here, and whichever is
 * closed first makes the other signal its owner.
 */
export function tieGroup(group: number): () => void {
  const ends = socketPair();
  for (const end of ends) {
    libc.fcntl(end, C.F_SETOWN, -group);
    libc.fcntl(end, LIFELINE_CONSTANTS.F_SETSIG, C.SIGKILL);
    libc.fcntl(end, C.F_SETFL, C.O_ASYNC);
  }
  return () => ends.splice(0).forEach(close);
}

/** Bun ignores SIGPIPE, and a program that it becomes would inherit that. */
export function restoreSigpipe(): void {
  libc.signal(LIFELINE_CONSTANTS.SIGPIPE, null);
}

/** Other programs expect their input and output to block. */
export function makeBlocking(descriptor: number): void {
  libc.fcntl(descriptor, C.F_SETFL, 0);
}
