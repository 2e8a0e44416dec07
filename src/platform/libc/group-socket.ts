import { C, LAYOUT } from "./abi";
import { checked, cString, libc } from "./libc";

const octets = (address: string): number[] => address.split(".").map(Number);
const integer = (value: number): Uint8Array => new Uint8Array(Int32Array.of(value).buffer);

/**
 * Opens a UDP socket that talks to one IPv4 multicast group on one interface, and shares its port with other programs.
 * It is bound to the group, so it hears no unicast: it takes none from those programs, and none from off the link.
 */
export function openGroupSocket(group: string, port: number, interfaceName: string, source: string): number {
  const sockaddr = LAYOUT["struct sockaddr_in"];
  const mreqn = LAYOUT["struct ip_mreqn"];
  const address = Buffer.alloc(sockaddr.sizeof);
  address.writeUInt16LE(C.AF_INET, sockaddr.sin_family);
  address.writeUInt16BE(port, sockaddr.sin_port);
  address.set(octets(group), sockaddr.sin_addr);
  const membership = Buffer.alloc(mreqn.sizeof);
  membership.set(octets(group), mreqn.imr_multiaddr);
  membership.set(octets(source), mreqn.imr_address);
  membership.writeInt32LE(libc.if_nametoindex(cString(interfaceName)), mreqn.imr_ifindex);

  const fd = checked("socket", libc.socket(C.AF_INET, C.SOCK_DGRAM | C.SOCK_NONBLOCK | C.SOCK_CLOEXEC, 0));
  const set = (level: number, option: keyof typeof C, value: Uint8Array): number =>
    checked(option, libc.setsockopt(fd, level, C[option], value, value.length));
  try {
    set(C.SOL_SOCKET, "SO_REUSEADDR", integer(1));
    // Otherwise it would also hear the group on every interface where any other socket has joined it.
    set(C.IPPROTO_IP, "IP_MULTICAST_ALL", integer(0));
    set(C.IPPROTO_IP, "IP_MULTICAST_IF", membership);
    set(C.IPPROTO_IP, "IP_MULTICAST_TTL", integer(255));
    set(C.IPPROTO_IP, "IP_TTL", integer(255));
    checked("bind", libc.bind(fd, address, address.length));
    set(C.IPPROTO_IP, "IP_ADD_MEMBERSHIP", membership);
    return fd;
  } catch (error) {
    libc.close(fd);
    throw error;
  }
}
