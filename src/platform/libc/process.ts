import { type Pointer, ptr } from "bun:ffi";
import { C } from "./abi";
import { cString, describeErrno, errno, libc } from "./libc";

/** Has the kernel kill this process when `parent` ends, however that happens. */
export function dieWithParent(parent: number): void {
  libc.prctl(C.PR_SET_PDEATHSIG, C.SIGKILL);
  if (process.ppid !== parent) exitAtOnce(1);
}

/** The name that ps and top show. Without it, a process started through /proc/PID/exe is called "exe". */
export function nameProcess(name: string): void {
  const text = cString(name);
  libc.prctl(C.PR_SET_NAME, ptr(text));
}

export function ignoreStopSignals(): void {
  const SIG_IGN = 1 as Pointer;
  for (const signal of [C.SIGHUP, C.SIGINT, C.SIGTERM]) libc.signal(signal, SIG_IGN);
}

/** How each of the daemon's children that loads GStreamer begins. */
export function becomeChild(parent: number, name: string): void {
  dieWithParent(parent);
  nameProcess(name);
  // At a shutdown every process gets SIGTERM at once. The daemon then stops its children, which finish their files.
  ignoreStopSignals();
}

/** Exits without running native exit handlers, which a stuck plugin's threads could block. */
export function exitAtOnce(code: number): never {
  libc._exit(code);
  throw new Error("_exit returned");
}

/** Replaces this process. Returns only on failure, with the reason. */
export function execute(command: string[]): string {
  const words = command.map(cString);
  const argv = BigUint64Array.from([...words.map((word) => BigInt(ptr(word))), 0n]);
  libc.execvp(words[0] ?? null, argv);
  return describeErrno(errno());
}
