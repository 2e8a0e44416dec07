import { restoreSigpipe } from "../platform/libc/lifeline";
import { dieWithParent, execute } from "../platform/libc/process";

/** Becomes another program, after tying its life to the parent's: the signal survives the exec. */
export function run([parent, ...command]: string[]): number {
  dieWithParent(Number(parent));
  restoreSigpipe();
  console.error("%s", `cannot run ${command[0]}: ${execute(command)}`);
  return 127;
}
