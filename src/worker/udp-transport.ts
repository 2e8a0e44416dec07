import type { Target } from "../common/channel/messages";
import { C } from "../common/libc/abi";
import { Batch, canSegment } from "../common/libc/batch";
import { close } from "../common/libc/descriptors";
import { connectUdp } from "../common/libc/udp";
import { BURST_BYTES, type Cursor, type Sink } from "../common/rtp/cursor";
import type { Fanout } from "../common/rtp/fanout";
import { MAX_PACKETS_IN_PART } from "../common/rtp/packer";
import { type Part, restamp } from "../common/rtp/ring";

/**
 * How often a closed port is probed, and how long its refusal may take, in milliseconds. Another Linux host refuses
 * at most once a second, so probing it faster would mistake its silence for an open port.
 */
const PROBING = { loopback: { every: 50, wait: 2 }, remote: { every: 1020, wait: 60 } };
const REOPEN_INTERVAL_MS = 500;

const batch = new Batch(MAX_PACKETS_IN_PART);
const restamped = new Uint8Array(BURST_BYTES);
/** The whole part that `batch` holds, which the targets at the head send one after the other. */
let shared: Part | undefined;

function prepare(part: Part, from: number, to: number, timestamp: number | undefined, segment: boolean): void {
  const shareable = segment && timestamp === undefined && to - from === part.sizes.length;
  if (shareable && shared === part) return;
  batch.prepare(
    timestamp === undefined ? part.data : restamp(part, timestamp, restamped),
    part.sizes,
    from,
    to,
    segment,
  );
  shared = shareable ? part : undefined;
}

/** One track to one address, on a socket of its own, so that a full or failing one holds up no other. */
export class UdpTarget implements Sink {
  readonly kind = "datagrams";
  readonly cursor: Cursor;
  descriptor = -1;
  private segments = false;
  private refusedAt: number | undefined;
  private readonly probing: { every: number; wait: number };

  constructor(
    private readonly target: Target,
    private readonly fanout: Fanout,
    /** The targets that wait for room in their sockets. */
    private readonly blocked: Set<UdpTarget>,
  ) {
    this.cursor = fanout.open(this);
    this.probing = /^(127\.|::1$)/.test(target.address) ? PROBING.loopback : PROBING.remote;
  }

  send(part: Part, from: number, to: number, timestamp: number | undefined): number {
    if (this.descriptor < 0 && !this.open()) return from;
    prepare(part, from, to, timestamp, this.segments);
    let retried = -1;
    for (let message = 0; message < batch.length; ) {
      const result = batch.send(this.descriptor, message);
      if (result > 0) {
        message += result;
        continue;
      }
      const packet = batch.packetAt(message);
      switch (this.remedy(-result)) {
        case "stop":
          return packet;
        case "unsegmented":
          return this.send(part, packet, to, timestamp);
        case "retry":
          // The error may be an earlier packet's. If it comes again it is this one's, which is then lost.
          if (retried === message) message++;
          else retried = message;
      }
    }
    if (this.refusedAt !== undefined) this.confirmOpen(this.refusedAt, part.arrival);
    return to;
  }

  unblock(): void {
    this.blocked.delete(this);
    this.cursor.unblock();
  }

  close(): void {
    this.fanout.close(this.cursor);
    this.closeSocket();
  }

  private remedy(error: number): "stop" | "retry" | "unsegmented" {
    if (error === C.EAGAIN) {
      this.blocked.add(this);
      return "stop";
    }
    // A path with a small MTU, or a device that cannot checksum segments.
    if (this.segments && (error === C.EMSGSIZE || error === C.EINVAL || error === C.EIO)) {
      this.segments = false;
      return "unsegmented";
    }
    if (error === C.ECONNREFUSED && this.fanout.format?.keyed) {
      this.refusedAt = performance.now();
      this.cursor.startOver(this.refusedAt + this.probing.every, this.probing.wait);
      return "stop";
    }
    const passing: number[] = [C.ECONNREFUSED, C.EMSGSIZE, C.ENOBUFS, C.EPERM, C.EINTR];
    if (passing.includes(error)) return "retry";
    // The route or our own address has gone. A new socket picks up the new ones.
    this.giveUpForNow();
    return "stop";
  }

  /** A remote refusal can be swallowed, and the replay with it: once the port stays open, ask for a key frame too. */
  private confirmOpen(refusedAt: number, now: number): void {
    if (now - refusedAt < 2.2 * this.probing.every) return;
    this.refusedAt = undefined;
    if (this.probing === PROBING.remote) this.fanout.keyRequests.request(now);
  }

  private open(): boolean {
    try {
      this.descriptor = connectUdp(this.target, this.target.sourcePort);
      this.segments = canSegment(this.descriptor);
      return true;
    } catch {
      this.giveUpForNow();
      return false;
    }
  }

  private giveUpForNow(): void {
    this.closeSocket();
    this.cursor.startOver(performance.now() + REOPEN_INTERVAL_MS, 0);
  }

  private closeSocket(): void {
    this.blocked.delete(this);
    if (this.descriptor >= 0) close(this.descriptor);
    this.descriptor = -1;
  }
}
