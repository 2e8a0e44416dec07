/** The camera that films a clock, and the reading of its frames. */
import { afterTest } from "./cleanup";
import { compiled } from "./compiled";
import { start } from "./processes";
import { killFamily } from "./usage";

export const CLOCK_FRAMES = "rawvideoparse format=i420 width=640 height=360 framerate=30/1";
const CLOCK_BITS = 24;

export const clockProgram = () => compiled("tests/fixtures/clock.c");

/** `$0` in the script is the clock's program. */
export async function startPiped(script, wrap = (command) => command) {
  const shell = start(wrap(["sh", "-c", script, await clockProgram()]));
  afterTest(() => killFamily(shell.pid));
  return shell;
}

/** What the clock's program has printed: when each frame came, in ms after `since`, and how old it was. */
export function framesSince(program, since) {
  return Array.from(program.stdout.matchAll(/^(\d+) (\d+)\n/gm), ([, at, age]) => ({
    at: Number(BigInt.asIntN(CLOCK_BITS, BigInt(at - since))),
    age: Number(age),
  })).filter(({ at }) => at >= 0);
}
