import { C } from "../../../platform/libc/abi";
import { type Endpoint, familyOf } from "../../../platform/libc/address";
import { readSome, writeSome } from "../../../platform/libc/descriptors";
import { connectUdp, setOption } from "../../../platform/libc/udp";
import { MAX_RUN_PACKETS, Outbox } from "./outbox";
import { readFrom } from "./sockets";
import { BINDING_SUCCESS, stunTypeOf, successFor, transactionOf } from "./stun";

/** A part as the addon sends it, and RTCP from the viewer. The kernel doubles it, for its own overhead. */
const RECEIVE_BUFFER_BYTES = 256 << 10;
/** AF42, which RFC 8837 gives to video. Wi-Fi then puts it ahead of downloads. */
const TRAFFIC_CLASS = 36 << 2;
const MAX_DATAGRAM_BYTES = 65_536;

const scratch = Buffer.alloc(4 * MAX_DATAGRAM_BYTES);

/** One viewer, as the shared port knows it. */
export interface Party {
  /** Our ice-pwd for it. */
  readonly password: string;
  readonly paths: Set<Path>;
  /** The one that ICE has chosen. */
  active: Path | undefined;
  onFull(isFull: boolean): void;
}

export interface PathHost {
  /** Where the addon listens. */
  readonly addon: Endpoint;
  sendFromPort(packet: Buffer, to: Endpoint): void;
  /** A further socket on the shared port. */
  connect(to: Endpoint): number;
  receive(packet: Buffer, from: Endpoint): void;
}

/** Carries what passes between the addon and one address of a viewer's. To the addon, it is a loopback port. */
export class Path {
  usedAt = performance.now();
  private readonly inner: number;
  private readonly readers: Disposable[];
  private outbox: Outbox | undefined;

  constructor(
    readonly remote: Endpoint,
    readonly party: Party,
    private readonly host: PathHost,
  ) {
    this.inner = connectUdp({ ...host.addon, source: host.addon.address }, 0);
    setOption(this.inner, C.SOL_SOCKET, C.SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    this.readers = [readFrom(this.inner, (packet) => this.forward(packet))];
    party.paths.add(this);
  }

  toAddon(packet: Buffer): void {
    this.usedAt = performance.now();
    writeSome(this.inner, packet);
  }

  /** Sends on what the addon has just sent, in few system calls, and before more could overflow the socket between. */
  drain(): void {
    for (let isEmpty = false; !isEmpty; ) {
      const sizes: number[] = [];
      let length = 0;
      while (!isEmpty && sizes.length < MAX_RUN_PACKETS && length <= scratch.length - MAX_DATAGRAM_BYTES) {
        const room = scratch.subarray(length);
        const size = readSome(this.inner, room);
        isEmpty = size <= 0;
        if (isEmpty) break;
        if ((room[0] as number) < 4) this.forward(room.subarray(0, size));
        else {
          sizes.push(size);
          length += size;
        }
      }
      if (length > 0) this.openOutbox()?.send({ data: scratch.subarray(0, length), sizes });
    }
  }

  close(): void {
    this.outbox?.close();
    for (const reader of this.readers) reader[Symbol.dispose]();
    this.party.paths.delete(this);
    if (this.party.active === this) this.party.active = undefined;
  }

  private forward(packet: Buffer): void {
    const { remote, party, host } = this;
    const type = stunTypeOf(packet);
    // The addon has seen a loopback address, which Firefox refuses to be told is its own.
    if (type === BINDING_SUCCESS) host.sendFromPort(successFor(transactionOf(packet), remote, party.password), remote);
    else if (type !== undefined) host.sendFromPort(packet, remote);
    else this.openOutbox()?.send({ data: packet, sizes: [packet.length] });
  }

  /** Only a path that carries more than checks has a socket of its own. Nothing while there is no route to it. */
  private openOutbox(): Outbox | undefined {
    const { remote, party, host } = this;
    party.active = this;
    if (this.outbox) return this.outbox;
    let descriptor: number;
    try {
      descriptor = host.connect(remote);
    } catch {
      return undefined;
    }
    this.readers.push(readFrom(descriptor, (packet, port, address) => host.receive(packet, { address, port })));
    setOption(descriptor, C.SOL_SOCKET, C.SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    if (familyOf(remote.address) === C.AF_INET) setOption(descriptor, C.IPPROTO_IP, C.IP_TOS, TRAFFIC_CLASS);
    else setOption(descriptor, C.IPPROTO_IPV6, C.IPV6_TCLASS, TRAFFIC_CLASS);
    this.outbox = new Outbox(descriptor, (isFull) => party.onFull(isFull));
    return this.outbox;
  }
}
