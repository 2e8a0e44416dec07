import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { boardSerial, deviceId, digest } from "../../common/base/device-id";
import { isAbsent, replaceFile } from "../../common/base/disk";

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
 * has a list of the ids that it has had there. A recording that is copied in from another device brings no list along.
 */
export class Ownership {
  readonly writer: string;
  private readonly path: string;
  private listed = new Set<string>();

  constructor(folder: string, { writer, key }: Identity) {
    this.writer = writer;
    this.path = join(folder, `.writers-${key}`);
  }

  /** As of the last `refresh`. */
  has(writer: string): boolean {
    return writer === this.writer || this.listed.has(writer);
  }

  /** The folder may be on another disk by now. */
  async refresh(): Promise<void> {
    const text = await readFile(this.path, "utf8").catch((error) => (isAbsent(error) ? "" : Promise.reject(error)));
    this.listed = new Set(text.match(/\w+/g));
  }

  async enrol(): Promise<void> {
    await this.refresh();
    if (this.listed.has(this.writer)) return;
    await replaceFile(this.path, `${[...this.listed, this.writer].slice(-MAX_WRITERS).join("\n")}\n`);
  }
}
