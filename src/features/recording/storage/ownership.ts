import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { boardSerial, deviceId, digest } from "../../../platform/base/device-id";
import { isAbsent, replaceFile } from "../../../platform/base/disk";

/** A machine whose id is new at each boot adds one each time. */
const MAX_WRITERS = 10_000;

export interface Identity {
  /** What this daemon writes into its manifests. */
  writer: string;
  /** What stays of it when the machine id or the host name changes. */
  key: string;
}

export function identityOf(apiPort: number): Identity {
  const serial = boardSerial();
  return { writer: deviceId(apiPort), key: serial ? `${apiPort}-${digest(serial, 8)}` : String(apiPort) };
}

/**
 * Which recordings of a folder are this daemon's. Its id changes in a container or on a read-only root, so the folder
 * has a line of the ids that it has had there. A recording that is copied in from another device brings no line along.
 *
 * A new id cannot tell whether it is a new device, and joins the line. But a device's ids follow one another. So one that
 * is still in use after others have joined it knows them for another device's, and moves them to a line of their own.
 */
export class Ownership {
  readonly writer: string;
  private readonly path: string;
  private own = new Set<string>();

  constructor(folder: string, { writer, key }: Identity) {
    this.writer = writer;
    this.path = join(folder, `.writers-${key}`);
  }

  /** As of the last `refresh`. */
  has(writer: string): boolean {
    return writer === this.writer || this.own.has(writer);
  }

  /** The folder may be on another disk by now. */
  async refresh(): Promise<void> {
    const lines = await this.readLines();
    if (lines.some((line) => line.includes(this.writer))) await this.claim(lines).catch(() => undefined);
    else this.own = new Set(linesWith(this.writer, lines).at(-1));
  }

  async enrol(): Promise<void> {
    await this.claim(await this.readLines());
  }

  private async readLines(): Promise<string[][]> {
    const text = await readFile(this.path, "utf8").catch((error) => (isAbsent(error) ? "" : Promise.reject(error)));
    return text
      .split("\n")
      .map((line) => line.match(/\w+/g) ?? [])
      .filter(({ length }) => length > 0);
  }

  private async claim(lines: string[][]): Promise<void> {
    const claimed = linesWith(this.writer, lines);
    this.own = new Set(claimed.find((line) => line.includes(this.writer)));
    if (!Bun.deepEquals(claimed, lines))
      await replaceFile(this.path, claimed.map((line) => `${line.join(" ")}\n`).join(""));
  }
}

/** The lines once `writer` ends one of them. Where there are several devices, a new id is none of theirs. */
function linesWith(writer: string, lines: string[][]): string[][] {
  if (!lines.some((line) => line.includes(writer)))
    return lines.length > 1
      ? [...lines, [writer]].slice(-MAX_WRITERS)
      : [[...lines.flat(), writer].slice(-MAX_WRITERS)];
  return lines.flatMap((line) => {
    const end = line.indexOf(writer) + 1;
    return end > 0 && end < line.length ? [line.slice(0, end), line.slice(end)] : [line];
  });
}
