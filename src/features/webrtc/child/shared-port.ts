/**
 * The one UDP port of all WebRTC viewers.
 *
 * The addon could serve it itself, but from one socket, whose buffer a single viewer with a deep queue fills for all. So
 * the addon listens on loopback, and each viewer's packets leave by a socket of that viewer's own on this port.
 */
import { withTimeout } from "../../../platform/base/clock";
import { C } from "../../../platform/libc/abi";
import { type Endpoint, mappedFor, unmapped } from "../../../platform/libc/address";
import { soleAddressOf } from "../../../platform/libc/target";
import { connectUdp, setOption } from "../../../platform/libc/udp";
import { type Party, Path, type PathHost } from "./path";
import type { UdpSocket } from "./sockets";
import {
  addresseeOf,
  BINDING_REQUEST,
  BINDING_SUCCESS,
  emptyMessage,
  isSignedWith,
  mappedAddressIn,
  stunTypeOf,
  transactionOf,
} from "./stun";

/** A browser has an address or two for each of its networks. */
const MAX_PATHS = 12;
const QUERY_INTERVAL_MS = 400;

const keyOf = ({ address, port }: Endpoint): string => `${address} ${port}`;

export class SharedPort implements PathHost {
  /** By our ice-ufrag for each. */
  private readonly parties = new Map<string, Party>();
  private readonly paths = new Map<string, Path>();
  private readonly queries = new Map<string, (mapped: Endpoint | undefined) => void>();

  private constructor(
    private readonly socket: UdpSocket,
    /** Nothing where it listens on all. */
    readonly address: string | undefined,
    readonly addon: Endpoint,
  ) {}

  /** Throws if another program has the port. */
  static async open(port: number, bind: string | undefined, addon: Endpoint): Promise<SharedPort> {
    let opened: SharedPort | undefined;
    const listen = (hostname: string): Promise<Bun.udp.Socket<"buffer">> =>
      Bun.udpSocket({
        hostname,
        port,
        socket: {
          data: (_, packet, from, address) => opened?.receive(packet, { address, port: from }),
          error: () => undefined,
        },
      });
    // A kernel may have no IPv6.
    const socket = await (bind ? listen(bind) : listen("::").catch(() => listen("0.0.0.0")));
    opened = new SharedPort(socket as UdpSocket, soleAddressOf(bind), addon);
    return opened;
  }

  get hasIPv6(): boolean {
    return this.socket.hostname.includes(":");
  }

  admit(ufrag: string, party: Party): Disposable {
    this.parties.set(ufrag, party);
    return {
      [Symbol.dispose]: () => {
        if (this.parties.get(ufrag) === party) this.parties.delete(ufrag);
        for (const path of party.paths) this.drop(path);
      },
    };
  }

  /** Asks a STUN server what this port looks like from outside. */
  async mappedBy(server: Endpoint, timeoutMs: number): Promise<Endpoint | undefined> {
    const request = emptyMessage(BINDING_REQUEST, crypto.getRandomValues(new Uint8Array(12)));
    const id = transactionOf(request).toString("hex");
    const answered = new Promise<Endpoint | undefined>((resolve) => this.queries.set(id, resolve));
    const repeating = setInterval(() => this.sendFromPort(request, server), QUERY_INTERVAL_MS);
    this.sendFromPort(request, server);
    const mapped = await withTimeout(answered, timeoutMs);
    clearInterval(repeating);
    this.queries.delete(id);
    return mapped;
  }

  sendFromPort(packet: Buffer, { address, port }: Endpoint): void {
    try {
      this.socket.send(packet, port, mappedFor(this.socket, address));
    } catch {
      // It has no route, and ICE finds that out.
    }
  }

  /** The port can be shared only for this moment, so that no other program can bind it too. */
  connect(to: Endpoint): number {
    const { fd, port } = this.socket;
    setOption(fd, C.SOL_SOCKET, C.SO_REUSEADDR, 1);
    try {
      return connectUdp({ ...to, source: this.address }, port);
    } finally {
      setOption(fd, C.SOL_SOCKET, C.SO_REUSEADDR, 0);
    }
  }

  receive(packet: Buffer, { address, port }: Endpoint): void {
    const from = { address: unmapped(address), port };
    const type = stunTypeOf(packet);
    const onAnswer = type === BINDING_SUCCESS && this.queries.get(transactionOf(packet).toString("hex"));
    if (onAnswer) onAnswer(mappedAddressIn(packet));
    else (type === BINDING_REQUEST ? this.pathForCheck(packet, from) : this.paths.get(keyOf(from)))?.toAddon(packet);
  }

  /** Only a check that is signed with a viewer's password makes a path. */
  private pathForCheck(request: Buffer, from: Endpoint): Path | undefined {
    const party = this.parties.get(addresseeOf(request) ?? "");
    const known = this.paths.get(keyOf(from));
    if (!party || !isSignedWith(request, party.password)) return undefined;
    if (known?.party === party) return known;
    if (known) this.drop(known);
    const idle = [...party.paths].filter((path) => path !== party.active).sort((a, b) => a.usedAt - b.usedAt);
    if (party.paths.size >= MAX_PATHS) this.drop(idle[0] as Path);
    try {
      return this.paths.getOrInsert(keyOf(from), new Path(from, party, this));
    } catch {
      // No descriptor is left. The viewer checks again.
      return undefined;
    }
  }

  private drop(path: Path): void {
    path.close();
    this.paths.delete(keyOf(path.remote));
  }
}
