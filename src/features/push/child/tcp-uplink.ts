/** A push's own TCP connection, as the kernel sees it. */
import { localPort } from "../../../platform/libc/address";
import { descriptorLimit, limitUnsent } from "../../../platform/libc/descriptors";
import { gaugeOf, hangUp, openDescriptors, remotePort, unacknowledgedBytes } from "../../../platform/libc/tcp";
import type { Reading, Uplink } from "./uplink";

/** What the kernel may hold beside what is in flight. Unlike frames in the pipeline, that cannot be skipped. */
const MAX_UNSENT_BYTES = 32 << 10;
const WINDOW_INTERVAL_MS = 1000;
/** A window that shrinks by this share of what arrives belongs to a program that has stopped reading. */
const UNREAD_SHARE = 1 / 4;

interface Socket {
  descriptor: number;
  /** With the descriptor, this tells it from a later one. */
  localPort: number;
}

const isOpen = (socket: Socket): boolean => localPort(socket.descriptor) === socket.localPort;

/** Those that have begun to connect, the latest last. */
const uplinks: TcpUplink[] = [];

/** The sinks do not tell their sockets. So those to one port connect in turn, and each takes the ones that are new. */
export class TcpUplink implements Uplink {
  private sockets: Socket[] = [];
  /** Its sink has started, and has had no socket yet. */
  private hasTurn = false;
  private window: { at: number; bytes: number; acknowledged: number; isUnread: boolean } | undefined;
  private readonly maxDescriptors = descriptorLimit();

  constructor(private readonly serverPort: number) {}

  mayConnect(): boolean {
    this.handOutSockets();
    if (this.rivals.some((rival) => rival.hasTurn)) return false;
    this.hasTurn = true;
    uplinks.push(this);
    return true;
  }

  read(now: number): Reading | undefined {
    if (!this.connection) this.handOutSockets();
    const descriptor = this.connection?.descriptor;
    const gauge = descriptor === undefined ? undefined : gaugeOf(descriptor);
    if (!gauge) return undefined;
    const { acknowledgedBytes, bytesPastLoss, roundTripMs, peerWindow } = gauge;
    if (peerWindow !== undefined) this.followWindow(peerWindow, acknowledgedBytes, now);
    return {
      carried: acknowledgedBytes + bytesPastLoss,
      waiting: Math.max(0, unacknowledgedBytes(descriptor as number) - bytesPastLoss),
      receipts: acknowledgedBytes,
      roundTripMs,
      loss: 0,
      isUnread: this.window?.isUnread,
    };
  }

  hangUp(): void {
    this.handOutSockets();
    this.hasTurn = false;
    for (const { descriptor } of this.sockets) hangUp(descriptor);
  }

  close(): void {
    if (uplinks.includes(this)) uplinks.splice(uplinks.indexOf(this), 1);
  }

  private get rivals(): TcpUplink[] {
    return uplinks.filter(({ serverPort }) => serverPort === this.serverPort);
  }

  /** A sink may try several of its server's addresses at once. The handshake counts as the first byte. */
  private get connection(): Socket | undefined {
    return this.sockets.find((socket) => isOpen(socket) && gaugeOf(socket.descriptor)?.acknowledgedBytes);
  }

  private handOutSockets(): void {
    const { rivals } = this;
    for (const rival of rivals) rival.sockets = rival.sockets.filter(isOpen);
    const taken = new Set(rivals.flatMap(({ sockets }) => sockets.map(({ descriptor }) => descriptor)));
    const taker = rivals.findLast(({ sockets }) => sockets.length === 0) ?? rivals.findLast((each) => !each.connection);
    for (const descriptor of taker ? openDescriptors(this.maxDescriptors) : []) {
      if (taken.has(descriptor) || remotePort(descriptor) !== this.serverPort) continue;
      try {
        limitUnsent(descriptor, MAX_UNSENT_BYTES);
        taker?.sockets.push({ descriptor, localPort: localPort(descriptor) });
      } catch {
        // It is not TCP, or its sink has just closed it.
      }
    }
    if (taker?.sockets.length) taker.hasTurn = false;
  }

  /** A frozen server's kernel goes on acknowledging until its buffer is full, which may take minutes. */
  private followWindow(bytes: number, acknowledged: number, now: number): void {
    const { window } = this;
    if (window && now - window.at < WINDOW_INTERVAL_MS) return;
    const arrived = acknowledged - (window?.acknowledged ?? acknowledged);
    const isUnread = window && arrived > 0 ? window.bytes - bytes >= UNREAD_SHARE * arrived : bytes === 0;
    this.window = { at: now, bytes, acknowledged, isUnread };
  }
}
