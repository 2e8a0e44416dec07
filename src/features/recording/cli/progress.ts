import { sizeText } from "../../../api/wording";

const INTERVAL_MS = { terminal: 200, log: 5000 };

/** Shows how far a piece of work has got, from 0 to 1: on one line of a terminal, and now and then in a log. */
export function progressOf(name: string, bytes?: number): (share: number) => void {
  const { isTTY } = process.stderr;
  let shownAt = performance.now();
  return (share) => {
    if (shownAt === Infinity || (share < 1 && performance.now() < shownAt + INTERVAL_MS[isTTY ? "terminal" : "log"]))
      return;
    shownAt = share < 1 ? performance.now() : Infinity;
    const line = `${name}: ${Math.floor(100 * share)}%${bytes === undefined ? "" : ` of ${sizeText(bytes)}`}`;
    process.stderr.write(isTTY ? `\r${line}${share < 1 ? "" : "\n"}` : `${line}\n`);
  };
}
