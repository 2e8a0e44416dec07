import { type Pointer, ptr } from "bun:ffi";
import { C, LAYOUT } from "./abi";
import { errno, libc } from "./libc";

const MMSGHDR = LAYOUT["struct mmsghdr"];
const IOVEC = LAYOUT["struct iovec"];
const CMSGHDR = LAYOUT["struct cmsghdr"];
/** CMSG_LEN and CMSG_SPACE of the 16-bit segment size. */
const CONTROL_LENGTH = CMSGHDR.sizeof + 2;
const CONTROL_SPACE = CMSGHDR.sizeof + 8;
/** UDP_MAX_SEGMENTS of the oldest kernels that segment at all. */
const MAX_SEGMENTS = 64;
const MAX_MESSAGE_BYTES = 65_507;

/** The messages of one sendmmsg(2), which any number of connected sockets can send. */
export class Batch {
  private readonly view: DataView;
  private readonly base: number;
  private readonly vectors: number;
  private readonly controls: number;
  /** The packet that each message starts with, and after the last message, the end. */
  private readonly firstPacket: Int32Array;
  /** Referenced so that the memory outlives the pointers into it. */
  data: Uint8Array | undefined;
  length = 0;

  constructor(mostPackets: number) {
    this.vectors = mostPackets * MMSGHDR.sizeof;
    this.controls = this.vectors + mostPackets * IOVEC.sizeof;
    this.view = new DataView(new ArrayBuffer(this.controls + mostPackets * CONTROL_SPACE));
    this.base = ptr(this.view);
    this.firstPacket = new Int32Array(mostPackets + 1);
    for (let message = 0; message < mostPackets; message++) {
      const header = message * MMSGHDR.sizeof;
      const control = this.controls + message * CONTROL_SPACE;
      this.set64(header + MMSGHDR["msg_hdr.msg_iov"], this.base + this.vectors + message * IOVEC.sizeof);
      this.set64(header + MMSGHDR["msg_hdr.msg_iovlen"], 1);
      this.set64(header + MMSGHDR["msg_hdr.msg_control"], this.base + control);
      this.set64(control + CMSGHDR.cmsg_len, CONTROL_LENGTH);
      this.view.setInt32(control + CMSGHDR.cmsg_level, C.SOL_UDP, true);
      this.view.setInt32(control + CMSGHDR.cmsg_type, C.UDP_SEGMENT, true);
    }
  }

  /**
   * Prepares packets `from` up to `to` of those that lie end to end in `data`. With `segment`, a run of packets of
   * one size, and a shorter one after it, make one message that the kernel or the network card cuts up.
   */
  prepare(data: Uint8Array, sizes: number[], from: number, to: number, segment: boolean): void {
    let address: number = ptr(data);
    for (let packet = 0; packet < from; packet++) address += sizes[packet] as number;
    let message = 0;
    for (let packet = from; packet < to; message++) {
      const first = packet;
      const size = sizes[packet++] as number;
      let bytes = size;
      while (segment && packet < to && packet - first < MAX_SEGMENTS && sizes[packet - 1] === size) {
        const following = sizes[packet] as number;
        if (following > size || bytes + following > MAX_MESSAGE_BYTES) break;
        bytes += following;
        packet++;
      }
      const vector = this.vectors + message * IOVEC.sizeof;
      this.firstPacket[message] = first;
      this.set64(vector + IOVEC.iov_base, address);
      this.set64(vector + IOVEC.iov_len, bytes);
      this.set64(message * MMSGHDR.sizeof + MMSGHDR["msg_hdr.msg_controllen"], packet - first > 1 ? CONTROL_SPACE : 0);
      this.view.setUint16(this.controls + message * CONTROL_SPACE + CMSGHDR.sizeof, size, true);
      address += bytes;
    }
    this.firstPacket[message] = to;
    this.length = message;
    this.data = data;
  }

  /** Sends from `message` on. Returns how many went, or minus the errno. A short count hides its errno. */
  send(descriptor: number, message: number): number {
    const first = (this.base + message * MMSGHDR.sizeof) as Pointer;
    const sent = libc.sendmmsg(descriptor, first, this.length - message, 0);
    return sent < 0 ? -errno() : sent;
  }

  packetAt(message: number): number {
    return this.firstPacket[message] as number;
  }

  private set64(at: number, value: number): void {
    this.view.setUint32(at, value >>> 0, true);
    this.view.setUint32(at + 4, Math.floor(value / 2 ** 32), true);
  }
}

/** Kernels before 4.18 ignore the request to segment, and would send a whole run as one datagram. */
export function canSegment(descriptor: number): boolean {
  return libc.getsockopt(descriptor, C.SOL_UDP, C.UDP_SEGMENT, new Int32Array(1), Uint32Array.of(4)) === 0;
}

/** The errors of a path with a small MTU, or of a device that cannot checksum segments. */
export function refusesSegments(error: number): boolean {
  return error === C.EMSGSIZE || error === C.EINVAL || error === C.EIO;
}
