import { localPort } from "../../../platform/libc/address";
import { descriptorLimit, limitUnsent } from "../../../platform/libc/descriptors";
import { gaugeOf, hangUp, openDescriptors, remotePort } from "../../../platform/libc/tcp";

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

/** Picks the connections to this port that were made after `since`. A sink's own is among them. */
function madeTo(port: number, since: number): (connection: Connection) => boolean {
  return ({ serverPort, firstSeenAt }) => serverPort === port && firstSeenAt >= since;
}

/**
 * Ends each TCP connection of this process whose server has stopped acknowledging. The sinks would go on writing into
 * buffers for minutes. They do not tell their sockets, so all are watched, and each sink notices the end of its own.
 */
export class TcpWatch {
  private readonly maxDescriptors = descriptorLimit();
  /** By descriptor and local port. */
  private connections = new Map<string, Connection>();
  private ended: (Connection & { endedAt: number })[] = [];
  private dueAt = 0;

  /** Call several times a second. */
  check(now: number): void {
    if (now < this.dueAt) return;
    this.dueAt = now + INTERVAL_MS;
    this.ended = this.ended.filter(({ endedAt }) => now - endedAt < NOTICE_MS);
    const known = this.connections;
    this.connections = new Map();
    for (const descriptor of openDescriptors(this.maxDescriptors)) {
      const gauge = descriptor > 2 && gaugeOf(descriptor);
      const serverPort = gauge && remotePort(descriptor);
      if (!serverPort) continue;
      const key = `${descriptor} ${localPort(descriptor)}`;
      const before = known.get(key);
      if (!before) limit(descriptor);
      const { acknowledgedBytes, unsentBytes, unacknowledgedPackets } = gauge;
      const isWaiting = before?.acknowledgedBytes === acknowledgedBytes && unsentBytes + unacknowledgedPackets > 0;
      const waitingSince = isWaiting ? Math.min(before.waitingSince, now) : Infinity;
      const connection = { serverPort, firstSeenAt: before?.firstSeenAt ?? now, acknowledgedBytes, waitingSince };
      if (now - waitingSince < SILENCE_TIMEOUT_MS) this.connections.set(key, connection);
      else {
        this.ended.push({ ...connection, endedAt: now });
        hangUp(descriptor);
      }
    }
  }

  /** Of the connections to this port that were made after `since`. */
  acknowledgedBytes(port: number, since: number): number {
    return this.connections
      .values()
      .filter(madeTo(port, since))
      .reduce((sum, { acknowledgedBytes }) => sum + acknowledgedBytes, 0);
  }

  /** Whether it has just ended one of those connections. */
  hasJustEnded(port: number, since: number): boolean {
    return this.ended.some(madeTo(port, since));
  }
}
