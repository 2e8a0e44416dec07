/** The Avahi back end: an avahi-publish for each offer. Avahi follows the interfaces and settles conflicts. */
import { readFileSync } from "node:fs";
import { log } from "../../common/base/log";
import { tiedCommand } from "../../common/libc/process";
import { instanceLabel, type Offer } from "./service";

const PROGRAM = "avahi-publish";
const EXIT_TIMEOUT_MS = 1000;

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
  private readonly children = new Map<Offer, Bun.Subprocess>();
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
    for (const child of children) child.kill("SIGKILL");
    await Promise.race([Promise.all(children.map((child) => child.exited)), Bun.sleep(EXIT_TIMEOUT_MS)]);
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
    const child = Bun.spawn(tiedCommand([PROGRAM, ...args]), {
      env: { ...process.env, LANGUAGE: "C" },
      stdio: ["ignore", "ignore", "pipe"],
      detached: true,
    });
    this.children.set(offer, child);
    void Promise.all([child.exited, this.follow(child.stderr)]).then(([, lastLine]) => {
      if (!this.children.delete(offer) || child.signalCode) return;
      this.refused(lastLine || `${PROGRAM} exited`);
    });
  }

  /** Logs the name that Avahi settled on, and gives the publisher's last line. */
  private async follow(output: ReadableStream<Uint8Array>): Promise<string> {
    let lastLine = "";
    for await (const chunk of output) {
      const text = Buffer.from(chunk).toString().trim();
      lastLine = text.slice(text.lastIndexOf("\n") + 1);
      const name = text.match(/^Established under name '(.*)'$/m)?.[1];
      if (name === undefined || name === this.announced) continue;
      this.announced = name;
      log.info(`announced as "${name}" through Avahi`);
    }
    return lastLine;
  }
}
