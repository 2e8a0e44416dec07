/** Keeps a device announced through whichever back end can do it. Nothing here can stop the streaming. */

import { messageOf } from "../../platform/base/errors";
import { Lock } from "../../platform/base/lock";
import { log } from "../../platform/base/log";
import { ProblemLog } from "../../platform/base/problem-log";
import { soleAddressOf } from "../../platform/libc/target";
import { AvahiPublisher, runningAvahi } from "./avahi";
import { pendingFileCovers, REFRESH_INTERVAL_MS, staticFileCovers } from "./avahi-file";
import { MdnsPublisher } from "./mdns";
import { type Announcement, offersOf, type Service } from "./service";

type Backend = "avahi" | "mdns";

interface Publisher extends Announcement {
  refresh(): Promise<void>;
}

class Announcer implements Announcement {
  private current: { backend: Backend; publisher: Publisher } | undefined;
  /** The Avahi process that would not publish. It is not asked again, but its successor is. */
  private refusedBy: number | undefined;
  private readonly problems = new ProblemLog();
  private readonly timer = setInterval(() => this.refresh(), REFRESH_INTERVAL_MS).unref();
  private readonly lock = new Lock();
  private closed = false;
  /** The one address that the daemon listens on, unless it listens on all. */
  private readonly address: string | undefined;

  constructor(private readonly service: Service) {
    this.address = soleAddressOf(service.bind);
    this.refresh();
  }

  close(): Promise<void> {
    clearInterval(this.timer);
    this.closed = true;
    return this.inTurn(() => this.withdraw());
  }

  private inTurn(step: () => Promise<void>): Promise<void> {
    return this.lock.hold(step).catch((error) => this.warn(`cannot announce the device: ${messageOf(error)}`));
  }

  private refresh(): void {
    void this.inTurn(async () => {
      if (this.closed) return;
      const backend = this.choose();
      const { apiPort } = this.service;
      // Avahi announces this port from its static file, or is about to, and would list the device twice.
      if (runningAvahi() !== undefined && (pendingFileCovers(apiPort) || staticFileCovers(apiPort)))
        return this.withdraw();
      if (this.current?.backend !== backend) {
        await this.withdraw();
        this.current = { backend, publisher: this.open(backend) };
      }
      await this.current.publisher.refresh();
    });
  }

  private choose(): Backend {
    if (this.service.backend !== "auto") return this.service.backend;
    // Avahi would give out every address of the machine, also those where nothing listens.
    if (this.address && !this.address.includes(":")) return "mdns";
    const avahi = runningAvahi();
    return avahi !== undefined && avahi !== this.refusedBy ? "avahi" : "mdns";
  }

  private open(backend: Backend): Publisher {
    const { name } = this.service;
    const offers = offersOf(this.service);
    if (backend === "avahi") return new AvahiPublisher(name, offers, (reason) => this.refused(reason));
    if (this.address?.includes(":"))
      this.warn(`announcing the IPv6 address ${this.address} needs Avahi and avahi-utils`);
    return new MdnsPublisher(name, offers, this.address);
  }

  private async withdraw(): Promise<void> {
    const publisher = this.current?.publisher;
    this.current = undefined;
    await publisher?.close();
  }

  private refused(reason: string): void {
    if (this.service.backend === "avahi") {
      this.warn(`cannot announce through Avahi, and will keep trying: ${reason}`);
      return;
    }
    const avahi = runningAvahi();
    if (avahi !== this.refusedBy) log.info(`announcing without Avahi: ${reason}`);
    this.refusedBy = avahi;
    this.refresh();
  }

  private warn(message: string): void {
    this.problems.failed("warning", message);
  }
}

export function announce(service: Service): Announcement {
  return new Announcer(service);
}
