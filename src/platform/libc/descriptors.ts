import { type Pointer, ptr } from "bun:ffi";
import { ftruncateSync, readFileSync } from "node:fs";
import { C } from "./abi";
import { addressOfFunction, checked, cString, errno, libc } from "./libc";
import { setOption } from "./udp";

export function close(descriptor: number): void {
  libc.close(descriptor);
}

/** Bun hands a child its descriptors blocking, and open across exec. */
export function adopt(descriptor: number): void {
  checked("fcntl", libc.fcntl(descriptor, C.F_SETFL, C.O_NONBLOCK));
  checked("fcntl", libc.fcntl(descriptor, C.F_SETFD, C.FD_CLOEXEC));
}

export function socketPair(): [number, number] {
  const pair = new Int32Array(2);
  checked("socketpair", libc.socketpair(C.AF_UNIX, C.SOCK_STREAM | C.SOCK_CLOEXEC | C.SOCK_NONBLOCK, 0, pair));
  return [pair[0] as number, pair[1] as number];
}

/** A non-blocking pipe that holds `bytes`, if this user may have one that large. */
export function makePipe(bytes: number): { reading: number; writing: number; capacity: number } {
  const ends = new Int32Array(2);
  checked("pipe2", libc.pipe2(ends, C.O_NONBLOCK | C.O_CLOEXEC));
  const [reading = 0, writing = 0] = ends;
  libc.fcntl(reading, C.F_SETPIPE_SZ, bytes);
  return { reading, writing, capacity: libc.fcntl(reading, C.F_GETPIPE_SZ, 0) };
}

/** A file in memory, full of zeros, that children can map. */
export function sharedMemory(name: string, size: number): number {
  const descriptor = checked("memfd_create", libc.memfd_create(cString(name), C.MFD_CLOEXEC));
  ftruncateSync(descriptor, size);
  return descriptor;
}

/** Gives back the memory of this range of such a file, which keeps its size. */
export function discardRange(descriptor: number, from: number, to: number): void {
  checked("fallocate", libc.fallocate(descriptor, C.FALLOC_FL_PUNCH_HOLE | C.FALLOC_FL_KEEP_SIZE, from, to - from));
}

/** Locks a file or folder until the descriptor is closed. False only if another has the lock. */
export function tryLock(descriptor: number): boolean {
  return libc.flock(descriptor, C.LOCK_EX | C.LOCK_NB) === 0 || errno() !== C.EAGAIN;
}

/** The count read: 0 if nothing is waiting, -1 at the end or on an error. */
export function readSome(descriptor: number, into: Uint8Array): number {
  const count = libc.read(descriptor, into, into.length) as number;
  if (count < 0) return isTransient(errno()) ? 0 : -1;
  return count || -1;
}

/** The count written to a socket: 0 if it is full, -1 if its reader has gone. */
export function writeSome(descriptor: number, bytes: Uint8Array): number {
  const count = libc.send(descriptor, bytes, bytes.length, C.MSG_NOSIGNAL) as number;
  return count < 0 && isTransient(errno()) ? 0 : count;
}

/** As `writeSome`, for a pipe. Bun ignores the SIGPIPE of one whose reader has gone. */
export function writeToPipe(descriptor: number, bytes: Uint8Array): number {
  const count = libc.write(descriptor, bytes, bytes.length) as number;
  return count < 0 && isTransient(errno()) ? 0 : count;
}

function isTransient(code: number): boolean {
  return code === C.EAGAIN || code === C.EINTR;
}

/** Keeps the kernel from hiding seconds of video in a slow TCP reader's send buffer. */
export function limitUnsent(descriptor: number, bytes: number): void {
  setOption(descriptor, C.IPPROTO_TCP, C.TCP_NOTSENT_LOWAT, bytes);
}

export function descriptorLimit(): number {
  return Number(readFileSync("/proc/self/limits", "ascii").match(/^Max open files\s+(\d+)/m)?.[1] ?? Infinity);
}

/** An eventfd, with the C function that signals it. */
export class Wakeup {
  readonly descriptor = checked("eventfd", libc.eventfd(0, C.EFD_NONBLOCK | C.EFD_CLOEXEC));
  readonly signal = addressOfFunction("eventfd_write");
  private readonly counter = new Uint8Array(new ArrayBuffer(8));
  private readonly counterAddress = ptr(this.counter);

  clear(): void {
    libc.read(this.descriptor, this.counterAddress, this.counter.length);
  }
}

export function addressOf(bytes: Uint8Array, offset = 0): Pointer {
  return (ptr(bytes) + offset) as Pointer;
}
