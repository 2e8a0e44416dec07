/** The C library's functions. The declarations are checked against the headers by tests/ffi. */
import { dlopen, FFIType, type Pointer, read } from "bun:ffi";

export const LIBC_FUNCTIONS = {
  __errno_location: { args: [], returns: "ptr" },
  _exit: { args: ["i32"], returns: "void" },
  strerror: { args: ["i32"], returns: "cstring" },
  close: { args: ["i32"], returns: "i32" },
  read: { args: ["i32", "ptr", "u64"], returns: FFIType.i64_fast },
  write: { args: ["i32", "ptr", "u64"], returns: FFIType.i64_fast },
  pipe2: { args: ["ptr", "i32"], returns: "i32" },
  memcpy: { args: ["ptr", "ptr", "u64"], returns: "ptr" },
  fcntl: { args: ["i32", "i32", "i32"], returns: "i32" },
  ioctl: { args: ["i32", "u64", "ptr"], returns: "i32" },
  prctl: { args: ["i32", "u64"], returns: "i32" },
  signal: { args: ["i32", "ptr"], returns: "ptr" },
  execvp: { args: ["ptr", "ptr"], returns: "i32" },
  eventfd: { args: ["u32", "i32"], returns: "i32" },
  memfd_create: { args: ["ptr", "u32"], returns: "i32" },
  fallocate: { args: ["i32", "i32", FFIType.i64_fast, FFIType.i64_fast], returns: "i32" },
  flock: { args: ["i32", "i32"], returns: "i32" },
  clock_gettime: { args: ["i32", "ptr"], returns: "i32" },
  poll: { args: ["ptr", "u64", "i32"], returns: "i32" },
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  socketpair: { args: ["i32", "i32", "i32", "ptr"], returns: "i32" },
  bind: { args: ["i32", "ptr", "u32"], returns: "i32" },
  connect: { args: ["i32", "ptr", "u32"], returns: "i32" },
  shutdown: { args: ["i32", "i32"], returns: "i32" },
  getsockname: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  getpeername: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  setsockopt: { args: ["i32", "i32", "i32", "ptr", "u32"], returns: "i32" },
  getsockopt: { args: ["i32", "i32", "i32", "ptr", "ptr"], returns: "i32" },
  send: { args: ["i32", "ptr", "u64", "i32"], returns: FFIType.i64_fast },
  sendmmsg: { args: ["i32", "ptr", "u32", "i32"], returns: "i32" },
  if_nametoindex: { args: ["ptr"], returns: "u32" },
  inet_pton: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  inet_ntop: { args: ["i32", "ptr", "ptr", "u32"], returns: "cstring" },
  dlsym: { args: ["ptr", "ptr"], returns: "ptr" },
} as const;

/** glibc before 2.34 keeps dlsym in a library of its own. */
const { dlsym, ...inLibc } = LIBC_FUNCTIONS;
export const libc = dlopen("libc.so.6", inLibc).symbols;

export function addressOfFunction(name: string): Pointer {
  const address = dlopen("libdl.so.2", { dlsym }).symbols.dlsym(null, cString(name));
  if (!address) throw new Error(`the C library has no ${name}`);
  return address as Pointer;
}

const errnoAddress = libc.__errno_location() as Pointer;

/** Read it straight after the call that failed. */
export function errno(): number {
  return read.i32(errnoAddress);
}

export function cString(text: string): Buffer {
  return Buffer.from(`${text}\0`);
}

export function describeErrno(code: number): string {
  return String(libc.strerror(code));
}

export class SystemError extends Error {
  constructor(
    call: string,
    readonly errno: number,
  ) {
    super(`${call}: ${describeErrno(errno)}`);
  }
}

/** Passes a call's result on, or throws its errno. */
export function checked(call: string, result: number): number {
  if (result < 0) throw new SystemError(call, errno());
  return result;
}
