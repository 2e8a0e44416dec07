import { C, LAYOUT } from "./abi";
import { addressBytes, anyAddress, familyOf, interfaceIndex, localPort, toSockaddr } from "./address";
import { checked, describeErrno, libc, SystemError } from "./libc";
import type { Target } from "./target";

export function setOption(descriptor: number, level: number, name: number, value: number | Buffer): void {
  const bytes = typeof value === "number" ? Int32Array.of(value) : value;
  checked("setsockopt", libc.setsockopt(descriptor, level, name, bytes, bytes.byteLength));
}

export function getOption(descriptor: number, level: number, name: number, size: number): Buffer | undefined {
  const value = Buffer.alloc(size);
  return libc.getsockopt(descriptor, level, name, value, Uint32Array.of(size)) === 0 ? value : undefined;
}

/** How many datagrams the kernel has dropped so far, since the socket's buffer was full. */
export function overflowsOf(descriptor: number): number {
  const at = 4 * C.SK_MEMINFO_DROPS;
  return getOption(descriptor, C.SOL_SOCKET, C.SO_MEMINFO, at + 4)?.readUInt32LE(at) ?? 0;
}

/** What the network has said of an earlier datagram, if anything. Reading it clears it. */
export function takeError(descriptor: number): string | undefined {
  const code = getOption(descriptor, C.SOL_SOCKET, C.SO_ERROR, 4)?.readInt32LE();
  return code ? (code === C.ECONNREFUSED ? "no program listens there" : describeErrno(code)) : undefined;
}

function bind(descriptor: number, address: string, port: number): void {
  const sockaddr = toSockaddr(address, port);
  checked("bind", libc.bind(descriptor, sockaddr, sockaddr.length));
}

/** Makes a non-blocking socket and sets it up, or closes it again and throws. */
function openSocket(like: string, setUp: (descriptor: number) => void): number {
  const descriptor = checked("socket", libc.socket(familyOf(like), C.SOCK_DGRAM | C.SOCK_NONBLOCK | C.SOCK_CLOEXEC, 0));
  try {
    setUp(descriptor);
    return descriptor;
  } catch (error) {
    libc.close(descriptor);
    throw error;
  }
}

/** Sets the hop limit and the interface, given by name or IPv4 address, where the target is a multicast one. */
export function setMulticast(descriptor: number, { address, multicast }: Target): void {
  if (!multicast) return;
  const isV6 = familyOf(address) === C.AF_INET6;
  const level = isV6 ? C.IPPROTO_IPV6 : C.IPPROTO_IP;
  setOption(descriptor, level, isV6 ? C.IPV6_MULTICAST_HOPS : C.IP_MULTICAST_TTL, multicast.ttl);
  if (!multicast.interface) return;
  const layout = LAYOUT["struct ip_mreqn"];
  const request = Buffer.alloc(layout.sizeof);
  if (!isV6 && /^[\d.]{7,}$/.test(multicast.interface))
    request.set(addressBytes(multicast.interface), layout.imr_address);
  else {
    const index = interfaceIndex(multicast.interface);
    if (!index) throw new SystemError(`multicast_interface ${multicast.interface}`, C.ENODEV);
    request.writeInt32LE(index, layout.imr_ifindex);
  }
  if (isV6) setOption(descriptor, level, C.IPV6_MULTICAST_IF, request.readInt32LE(layout.imr_ifindex));
  else setOption(descriptor, level, C.IP_MULTICAST_IF, request);
}

/** A socket that sends to `target` from a port that `reservePort` holds, or from any for 0. */
export function connectUdp(target: Target, sourcePort: number): number {
  return openSocket(target.address, (descriptor) => {
    if (sourcePort) setOption(descriptor, C.SOL_SOCKET, C.SO_REUSEADDR, 1);
    // Nobody reads it, so what a viewer sends to open its firewall should take no memory.
    setOption(descriptor, C.SOL_SOCKET, C.SO_RCVBUF, 0);
    setMulticast(descriptor, target);
    try {
      bind(descriptor, target.source ?? anyAddress(target.address), sourcePort);
    } catch (error) {
      // The address that the viewer called is no longer ours.
      if (!(error instanceof SystemError && error.errno === C.EADDRNOTAVAIL)) throw error;
      bind(descriptor, anyAddress(target.address), sourcePort);
    }
    const peer = toSockaddr(target.address, target.port);
    checked("connect", libc.connect(descriptor, peer, peer.length));
  });
}

/** Takes a port that is free, and then lets `connectUdp` share it. Binding first keeps the choice exclusive. */
export function reservePort(like: string): { descriptor: number; port: number } {
  const descriptor = openSocket(like, (descriptor) => {
    bind(descriptor, anyAddress(like), 0);
    setOption(descriptor, C.SOL_SOCKET, C.SO_REUSEADDR, 1);
    setOption(descriptor, C.SOL_SOCKET, C.SO_RCVBUF, 0);
  });
  return { descriptor, port: localPort(descriptor) };
}
