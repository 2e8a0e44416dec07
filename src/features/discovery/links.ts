/** Multicast DNS over IPv4, with a socket for each interface, so that it needs no route. */
import { networkInterfaces } from "node:os";
import { messageOf } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import { openGroupSocket } from "../../platform/libc/group-socket";
import type { Message } from "./dns";
import { decodeMessage } from "./dns-decode";
import { encodeMessage } from "./dns-encode";

const GROUP = "224.0.0.251";
export const MDNS_PORT = 5353;
const MAX_ADDRESSES = 8;

export interface Interface {
  name: string;
  subnets: { address: string; netmask: string }[];
}

export interface Peer {
  address: string;
  port: number;
}

/** The interfaces that are up and have an IPv4 address; with `only`, the one that has that address. */
export function interfacesUp(only?: string): Interface[] {
  const found = new Map<string, Interface>();
  for (const [label, entries = []] of Object.entries(networkInterfaces())) {
    // An alias such as eth0:1 is an address of eth0.
    const name = label.replace(/:.*/, "");
    for (const { family, address, netmask } of entries) {
      if (family !== "IPv4" || (only !== undefined && address !== only)) continue;
      const subnets = [...(found.get(name)?.subnets ?? []), { address, netmask }];
      found.set(name, { name, subnets: subnets.slice(0, MAX_ADDRESSES) });
    }
  }
  return [...found.values()];
}

const numberOf = (address: string): number => address.split(".").reduce((sum, octet) => (sum << 8) | Number(octet), 0);

export class MdnsSocket {
  private constructor(
    readonly via: Interface,
    private readonly socket: Bun.udp.Socket<"buffer">,
  ) {}

  static async open(
    via: Interface,
    receive: (message: Message, from: Peer, link: MdnsSocket) => void,
  ): Promise<MdnsSocket> {
    let link: MdnsSocket | undefined;
    // Bun takes over a descriptor given as `fd`, an option that its types leave out.
    const options: Bun.udp.SocketOptions<"buffer"> & { fd: number } = {
      fd: openGroupSocket(GROUP, MDNS_PORT, via.name, via.subnets[0]?.address ?? "0.0.0.0"),
      socket: {
        data(_socket, packet, port, address) {
          const message = decodeMessage(packet);
          // RFC 6762 section 6: a response from another port is to be ignored.
          if (link && message && (port === MDNS_PORT || !message.response)) receive(message, { address, port }, link);
        },
        error: (_socket, error) => log.debug(`mDNS on ${via.name}: ${messageOf(error)}`),
      },
    };
    link = new MdnsSocket(via, await Bun.udpSocket(options));
    return link;
  }

  isNeighbour(peer: string): boolean {
    return this.via.subnets.some(
      ({ address, netmask }) => ((numberOf(address) ^ numberOf(peer)) & numberOf(netmask)) === 0,
    );
  }

  /** A link can go down at any time, and the protocol repeats itself, so a failure is only noted. */
  send(message: Message, to: Peer = { address: GROUP, port: MDNS_PORT }): void {
    try {
      this.socket.send(encodeMessage(message), to.port, to.address);
    } catch (error) {
      log.debug(`mDNS on ${this.via.name}: ${messageOf(error)}`);
    }
  }

  close(): void {
    this.socket.close();
  }
}
