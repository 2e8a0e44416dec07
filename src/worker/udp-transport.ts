import type { ConsumerCore, Transport } from "../media/rtp/consumer";
import type { Fanout } from "../media/rtp/fanout";
import { MAX_PACKETS_IN_PART } from "../media/rtp/packer";
import type { Part } from "../media/rtp/ring";
import { Backoff } from "../platform/base/backoff";
import { C } from "../platform/libc/abi";
import { Batch, canSegment, refusesSegments } from "../platform/libc/batch";
import { close } from "../platform/libc/descriptors";
import { preciseWallTime } from "../platform/libc/time";
import { connectUdp } from "../platform/libc/udp";
import type { Command, ConsumerEvent } from "./protocol/messages";

/**
 * How often a closed port is probed, and how long its refusal may take. Another Linux host refuses at most once a
 * second, so probing it faster would mistake its silence for an open port.
 */
const PROBING = { loopback: { everyMs: 50, waitMs: 2 }, remote: { everyMs: 1020, waitMs: 60 } };
/** The waits before a new socket is tried. A short outage thus ends before frames are skipped. */
const REOPEN_DELAYS_MS = [20, 80, 100, 100, 100, 500];
/** Errors that are about one packet, or an earlier one. */
const PASSING_ERRORS: number[] = [C.ECONNREFUSED, C.EMSGSIZE, C.ENOBUFS, C.EPERM, C.EINTR];

const batch = new Batch(MAX_PACKETS_IN_PART);
/** The whole part that `batch` holds, which the consumers at the head send one after the other. */
let shared: Part | undefined;

function prepare(part: Part, from: number, to: number, segment: boolean): void {
  const shareable = segment && to - from === part.sizes.length;
  if (shareable && shared === part) return;
  batch.prepare(part.data, part.sizes, from, to, segment);
  shared = shareable ? part : undefined;
}

/** What a transport that cannot send is waiting for. */
export type Obstacle = { kind: "full"; descriptor: number } | { kind: "no route"; retryAt: number };

/** One track to one address, on a socket of its own, so that a full or failing one holds up no other. */
export class UdpTransport implements Transport {
  readonly paced = true;
  readonly consumer: ConsumerCore;
  private descriptor = -1;
  private segments = false;
  private refusedAt: number | undefined;
  private readonly backoff = new Backoff(REOPEN_DELAYS_MS);
  private nextTrack = 0;
  private readonly probing: { everyMs: number; waitMs: number };

  constructor(
    private readonly command: Command & { type: "play" },
    fanout: Fanout,
    /** The transports that wait, which all of a worker's share. */
    private readonly waiting: Map<UdpTransport, Obstacle>,
    private readonly report: (event: ConsumerEvent) => void,
  ) {
    this.probing = /^(127\.|::1$)/.test(command.target.address) ? PROBING.loopback : PROBING.remote;
    this.consumer = fanout.open(command.settings, this, {
      cued: (first) => report({ type: "cued", first }),
      switched: (splice) => report({ type: "switched", track: this.nextTrack, splice }),
      worsened: () => report({ type: "report", report: this.consumer.report(performance.now(), preciseWallTime()) }),
      failed: (reason) => {
        this.closeSocket();
        report({ type: "failed", reason });
      },
    });
  }

  send(part: Part, from: number, to: number): number {
    if (this.descriptor < 0 && !this.open()) return from;
    prepare(part, from, to, this.segments);
    let retried = -1;
    for (let message = 0; message < batch.length; ) {
      const result = batch.send(this.descriptor, message);
      if (result > 0) {
        message += result;
        continue;
      }
      const packet = batch.packetAt(message);
      switch (this.handleError(-result)) {
        case "stop":
          return packet;
        case "unsegmented":
          return this.send(part, packet, to);
        case "retry":
          // The error may be an earlier packet's. If it comes again it is this one's, which is then lost.
          if (retried === message) message++;
          else retried = message;
      }
    }
    this.backoff.reset();
    if (this.refusedAt !== undefined) this.confirmOpen(this.refusedAt, part.arrival);
    return to;
  }

  /** The daemon has the RTCP port, since that outlives a worker. */
  sendRtcp(packet: Buffer): void {
    this.report({ type: "rtcp", packet: packet.toString("base64") });
  }

  /** Call once the obstacle may be gone: the socket has room, or the time to try again has come. */
  resume(now: number): void {
    this.waiting.delete(this);
    if (this.descriptor >= 0) this.consumer.cursor.unblock();
    else if (this.open()) this.consumer.cursor.reconnect(now);
  }

  /** What was sent to the old port never arrived, so the viewer starts afresh. */
  moveTo(port: number, now: number): void {
    this.command.target.port = port;
    if (this.descriptor < 0) return;
    this.closeSocket();
    this.consumer.cursor.unblock();
    if (this.consumer.source.format?.keyed && this.consumer.cursor.isPlaying) this.consumer.cursor.startOver(now, 0);
  }

  switchTo(track: number, fanout: Fanout | undefined, isUrgent: boolean, now: number): void {
    this.nextTrack = track;
    this.consumer.switchTo(fanout, isUrgent, now);
  }

  close(): void {
    this.consumer.close();
    this.closeSocket();
  }

  private handleError(error: number): "stop" | "retry" | "unsegmented" {
    if (error === C.EAGAIN) {
      this.waiting.set(this, { kind: "full", descriptor: this.descriptor });
      return "stop";
    }
    if (this.segments && refusesSegments(error)) {
      this.segments = false;
      return "unsegmented";
    }
    if (error === C.ECONNREFUSED && this.consumer.source.format?.keyed) {
      this.refusedAt = performance.now();
      this.consumer.cursor.startOver(this.refusedAt + this.probing.everyMs, this.probing.waitMs);
      return "stop";
    }
    if (PASSING_ERRORS.includes(error)) return "retry";
    // The route or our own address has gone. A new socket picks up the new ones.
    this.retryLater();
    return "stop";
  }

  /** A remote refusal can be swallowed, and the replay with it: once the port stays open, ask for a key frame too. */
  private confirmOpen(refusedAt: number, now: number): void {
    if (now - refusedAt < 2.2 * this.probing.everyMs) return;
    this.refusedAt = undefined;
    if (this.probing === PROBING.remote) this.consumer.source.keyRequests.request(now);
  }

  private open(): boolean {
    try {
      this.descriptor = connectUdp(this.command.target, this.command.sourcePort);
      this.segments = canSegment(this.descriptor);
      return true;
    } catch {
      this.retryLater();
      return false;
    }
  }

  private retryLater(): void {
    this.closeSocket();
    const delay = this.backoff.next();
    this.waiting.set(this, { kind: "no route", retryAt: performance.now() + delay });
  }

  private closeSocket(): void {
    this.waiting.delete(this);
    if (this.descriptor >= 0) close(this.descriptor);
    this.descriptor = -1;
  }
}
