/** The Avahi back end: an avahi-publish for each offer. Avahi follows the interfaces and settles conflicts. */
import { readFileSync } from "node:fs";
import { messageOf } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import { Child } from "../../platform/process/child";
import { instanceLabel, type Offer } from "./service";

const PROGRAM = "avahi-publish";

/** The process id of the running Avahi daemon. Asking over its socket or D-Bus would start one that was stopped. */
export function runningAvahi(): number | undefined {
  let pid: number | undefined;
  try {
    pid = Number.parseInt(readFileSync("/run/avahi-daemon/pid", "utf8"), 10);
    return pid > 0 && process.kill(pid, 0) ? pid : undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM" ? pid : undefined;
  }
}

export class AvahiPublisher {
  private readonly children = new Map<Offer, Child>();
  private announced: string | undefined;

  /** `refused` is told why when avahi-publish gives up. */
  constructor(
    private readonly name: string,
    private readonly offers: Offer[],
    private readonly refused: (reason: string) => void,
  ) {}

  /** Starts the publishers that do not run. */
  async refresh(): Promise<void> {
    if (this.children.size === this.offers.length) return;
    if (!Bun.which(PROGRAM)) return this.refused(`${PROGRAM} is not installed (Debian has it in avahi-utils)`);
    for (const offer of this.offers) if (!this.children.has(offer)) this.publish(offer);
  }

  /** Avahi says goodbye for a client that has gone. */
  async close(): Promise<void> {
    const children = [...this.children.values()];
    this.children.clear();
    await Promise.all(children.map((child) => child.gone(0)));
  }

  private publish(offer: Offer): void {
    // With --no-fail it waits for Avahi, and registers again when Avahi restarts.
    const args = [
      "--service",
      "--no-fail",
      "--",
      instanceLabel(this.name),
      offer.type,
      String(offer.port),
      ...offer.txt,
    ];
    try {
      const child = Child.ofProgram([PROGRAM, ...args], { onLine: (line) => this.noteName(line) });
      this.children.set(offer, child);
      void child.exited.then(({ signal, output }) => {
        if (!this.children.delete(offer) || signal) return;
        this.refused(output.trim().split("\n").at(-1) || `${PROGRAM} exited`);
      });
    } catch (error) {
      this.refused(messageOf(error));
    }
  }

  /** Logs the name that Avahi settled on. */
  private noteName(line: string): void {
    const name = line.match(/^Established under name '(.*)'$/)?.[1];
    if (name === undefined || name === this.announced) return;
    this.announced = name;
    log.info(`announced as "${name}" through Avahi`);
  }
}
