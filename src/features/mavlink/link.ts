/** One UDP socket, and the peers at its other end. */

import { addressText, type UdpAddress } from "../../core/config/udp-address";
import { bindFailure, callerAddress } from "../../core/net/listening";
import type { Clock } from "../../platform/base/clock";
import { messageOf } from "../../platform/base/errors";
import { anyAddress } from "../../platform/libc/address";
import { decode, encode, type Frame } from "./codec";
import type { Outgoing } from "./messages";

const MAX_PEERS = 16;
/** A peer sends a heartbeat each second. */
const SILENCE_MS = 10_000;
/** How often a name, and the route to a peer, are looked up again. */
const LOOKUP_INTERVAL_MS = 5000;

type Socket = Bun.udp.Socket<"buffer">;

export interface UdpLinkContext {
  clock: Clock;
  resolve(host: string, current?: string): Promise<string>;
  receive(frame: Frame, peer: Peer): void;
}

export class Peer {
  /** By component. Each peer has its own, or it would count the replies to another as lost. */
  private readonly sequences = new Map<number, number>();
  private route: { at: number; address: Promise<string | undefined> } | undefined;
  sendError: string | undefined;

  constructor(
    readonly address: string,
    readonly port: number,
    public heardAt: number,
    private readonly socket: Socket,
  ) {}

  send(system: number, component: number, message: Outgoing): void {
    const sequence = this.sequences.get(component) ?? 0;
    this.sequences.set(component, (sequence + 1) % 256);
    const frame = encode({ system, component, sequence }, message);
    try {
      this.socket.send(frame, this.port, this.address);
      this.sendError = undefined;
    } catch (error) {
      this.sendError = (error as NodeJS.ErrnoException).code ?? messageOf(error);
    }
  }

  /** Our address on the route to it, if there is one. Connecting a UDP socket sends nothing. */
  localAddress(now: number): Promise<string | undefined> {
    const find = async (): Promise<string> => {
      const hostname = callerAddress(this.address);
      const socket = await Bun.udpSocket({ hostname: anyAddress(hostname), connect: { hostname, port: this.port } });
      const { address } = socket.address;
      socket.close();
      return callerAddress(address);
    };
    if (!this.route || now - this.route.at > LOOKUP_INTERVAL_MS)
      this.route = { at: now, address: find().catch(() => undefined) };
    return this.route.address;
  }
}

/** With `connect` it has one peer, and hears no other. With `listen`, whoever sends a valid frame is one. */
export class UdpLink {
  peers: Peer[] = [];
  private socket: Socket | undefined;
  private openError: string | undefined;
  private isOpening = false;
  private isClosed = false;
  private lookedUpAt = -Infinity;
  private heardAt: number;

  constructor(
    readonly mode: "connect" | "listen",
    readonly address: UdpAddress,
    private readonly context: UdpLinkContext,
  ) {
    this.heardAt = context.clock.now();
  }

  get trouble(): string | undefined {
    const place = addressText(this.address);
    const { mode, openError } = this;
    if (openError) return `MAVLink cannot ${mode === "listen" ? "listen on" : "reach"} ${place}: ${openError}`;
    if (!this.isSilent) return undefined;
    const sendError = this.peers[0]?.sendError;
    if (sendError) return `MAVLink cannot send to ${place}: ${sendError}`;
    return `MAVLink hears nothing ${mode === "listen" ? "on" : "from"} ${place}; check [mavlink] ${mode}, and the other end`;
  }

  /** Call each second. An address may come late, as a radio's does, so a failure is tried again. */
  async maintain(): Promise<void> {
    const now = this.context.clock.now();
    if (this.mode === "listen") this.peers = this.peers.filter(({ heardAt }) => now - heardAt < SILENCE_MS);
    const mayHaveMoved = this.mode === "connect" && this.isSilent && now - this.lookedUpAt > LOOKUP_INTERVAL_MS;
    if (this.isOpening || (this.socket && !mayHaveMoved)) return;
    this.isOpening = true;
    this.lookedUpAt = now;
    try {
      await this.open();
      this.openError = undefined;
    } catch (error) {
      this.openError = bindFailure(error);
    }
    this.isOpening = false;
    if (this.isClosed) this.close();
  }

  close(): void {
    this.isClosed = true;
    this.dropSocket();
  }

  private get isSilent(): boolean {
    return this.context.clock.now() - this.heardAt >= SILENCE_MS;
  }

  private dropSocket(): void {
    this.socket?.close();
    this.socket = undefined;
    this.peers = [];
  }

  private async open(): Promise<void> {
    const { host, port } = this.address;
    if (this.mode === "listen") {
      this.socket = await this.bind(host, port);
      return;
    }
    const current = this.peers[0]?.address;
    const address = await this.context.resolve(host, current);
    if (address === current) return;
    this.dropSocket();
    // Not connected, which would tie it to a source address that the radio may lose.
    this.socket = await this.bind(anyAddress(address), 0);
    this.peers = [new Peer(address, port, this.heardAt, this.socket)];
  }

  private bind(hostname: string, port: number): Promise<Socket> {
    return Bun.udpSocket({
      hostname,
      port,
      socket: {
        data: (socket, datagram, fromPort, from) => this.handleDatagram(socket, datagram, from, fromPort),
        // A peer that is not up yet answers with ICMP.
        error: () => undefined,
      },
    });
  }

  private handleDatagram(socket: Socket, datagram: Buffer, address: string, port: number): void {
    const known = this.peers.find(
      (peer) => peer.port === port && callerAddress(peer.address) === callerAddress(address),
    );
    const frames = known || this.mode === "listen" ? decode(datagram) : [];
    if (frames.length === 0) return;
    this.heardAt = this.context.clock.now();
    const peer = known ?? new Peer(address, port, this.heardAt, socket);
    peer.heardAt = this.heardAt;
    if (!known) this.peers = [peer, ...this.peers.toSorted((a, b) => b.heardAt - a.heardAt)].slice(0, MAX_PEERS);
    for (const frame of frames) this.context.receive(frame, peer);
  }
}
