import { localPort, peerOf } from "../../../platform/libc/address";
import { descriptorLimit, limitUnsent } from "../../../platform/libc/descriptors";
import { gaugeOf, hangUp, openDescriptors } from "../../../platform/libc/tcp";

/** A server that acknowledges nothing for this long is given up. */
export const SILENCE_TIMEOUT_MS = 10_000;
/** What the kernel may hold beside what is in flight. More would only be delay. */
const MAX_UNSENT_BYTES = 128 << 10;
const INTERVAL_MS = 500;
/** A sink notices within this time that its connection has been ended. */
const NOTICE_MS = 1500;

function limit(descriptor: number): void {
  try {
    limitUnsent(descriptor, MAX_UNSENT_BYTES);
  } catch {
    // Its sink has just closed it.
  }
}

interface Connection {
  serverPort: number;
  firstSeenAt: number;
  acknowledgedBytes: number;
  /** Since when data has waited, with no acknowledgement. */
  waitingSince: number;
}

/**
 * Ends each TCP connection of this process whose server has stopped acknowledging. The sinks would go on writing into
 * buffers for minutes. They do not tell their sockets, so all are watched, and each sink notices the end of its own.
 */
export class TcpWatch {
  private readonly maxDescriptors = descriptorLimit();
  /** By descriptor and local port. */
  private connections = new Map<string, Connection>();
  /** By the server's port. */
  private readonly endedAt = new Map<number, number>();
  private dueAt = 0;

  /** Call several times a second. */
  check(now: number): void {
    if (now < this.dueAt) return;
    this.dueAt = now + INTERVAL_MS;
    const known = this.connections;
    this.connections = new Map();
    for (const descriptor of openDescriptors(this.maxDescriptors)) {
      const gauge = descriptor > 2 && gaugeOf(descriptor);
      const server = gauge && peerOf(descriptor);
      if (!server) continue;
      const key = `${descriptor} ${localPort(descriptor)}`;
      const before = known.get(key);
      if (!before) limit(descriptor);
      const { acknowledgedBytes, unsentBytes, unacknowledgedPackets } = gauge;
      const isWaiting = before?.acknowledgedBytes === acknowledgedBytes && unsentBytes + unacknowledgedPackets > 0;
      const waitingSince = isWaiting ? Math.min(before.waitingSince, now) : Infinity;
      if (now - waitingSince < SILENCE_TIMEOUT_MS) {
        const firstSeenAt = before?.firstSeenAt ?? now;
        this.connections.set(key, { serverPort: server.port, firstSeenAt, acknowledgedBytes, waitingSince });
      } else {
        this.endedAt.set(server.port, now);
        hangUp(descriptor);
      }
    }
  }

  /** Of the connections to this port that were made after `since`. A sink's own is among them. */
  acknowledgedBytes(port: number, since: number): number {
    return this.connections
      .values()
      .filter(({ serverPort, firstSeenAt }) => serverPort === port && firstSeenAt >= since)
      .reduce((sum, { acknowledgedBytes }) => sum + acknowledgedBytes, 0);
  }

  /** Whether it has just ended a connection to this port of a server. */
  hasJustEnded(port: number, now: number): boolean {
    return now - (this.endedAt.get(port) ?? -Infinity) < NOTICE_MS;
  }
}
