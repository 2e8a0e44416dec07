/** What the kernel knows of our TCP sockets. Bun's HTTP server tells nothing of a connection before its first request. */
import { readdirSync } from "node:fs";
import { C, LAYOUT } from "./abi";
import { checked, libc } from "./libc";
import { getOption } from "./udp";

const INFO = LAYOUT["struct tcp_info"];

/** All that are open. Reading the list takes one, so where that fails, all up to `limit` are. */
export function openDescriptors(limit: number): number[] {
  try {
    return readdirSync("/proc/self/fd").map(Number);
  } catch (error) {
    const isFull = (error as NodeJS.ErrnoException).code === "EMFILE";
    return isFull ? Array.from({ length: limit }, (_, descriptor) => descriptor) : [];
  }
}

/** The number that the next descriptor would get. At least that many are open. */
export function lowestFreeDescriptor(): number {
  const copy = libc.fcntl(2, C.F_DUPFD_CLOEXEC, 0);
  if (copy < 0) return Infinity;
  libc.close(copy);
  return copy;
}

export function isListening(descriptor: number): boolean {
  return getOption(descriptor, C.SOL_SOCKET, C.SO_ACCEPTCONN, 4)?.readInt32LE() === 1;
}

/** Unlike getpeername(2), this answers while the handshake is still going on. The port follows the family. */
export function remotePort(descriptor: number): number | undefined {
  return getOption(descriptor, C.SOL_SOCKET, C.SO_PEERNAME, 4)?.readUInt16BE(2);
}

/** Has the kernel send us SIGIO for each new connection. The sockets that are accepted do not inherit this. */
export function signalConnections(listener: number): void {
  checked("fcntl", libc.fcntl(listener, C.F_SETOWN, process.pid));
  checked("fcntl", libc.fcntl(listener, C.F_SETFL, C.O_NONBLOCK | C.O_ASYNC));
}

/** Milliseconds since data last went either way, or since the handshake. Nothing for what is not TCP. */
export function quietTime(descriptor: number): number | undefined {
  const info = getOption(descriptor, C.IPPROTO_TCP, C.TCP_INFO, INFO.tcpi_last_data_recv + 4);
  return info && Math.min(info.readUInt32LE(INFO.tcpi_last_data_sent), info.readUInt32LE(INFO.tcpi_last_data_recv));
}

export interface TcpGauge {
  roundTripMs: number;
  unsentBytes: number;
  acknowledgedBytes: number;
  /** About how much the peer has of what follows a lost packet. */
  bytesPastLoss: number;
  /** How much more the peer has room for. Kernels before 5.4 do not tell. */
  peerWindow: number | undefined;
}

/** Nothing for what is not TCP, or on a kernel before 4.6. */
export function gaugeOf(descriptor: number): TcpGauge | undefined {
  const info = Buffer.alloc(INFO.tcpi_snd_wnd + 4);
  const size = Uint32Array.of(info.length);
  const failed = libc.getsockopt(descriptor, C.IPPROTO_TCP, C.TCP_INFO, info, size) !== 0;
  if (failed || (size[0] as number) < INFO.tcpi_notsent_bytes + 4) return undefined;
  return {
    roundTripMs: info.readUInt32LE(INFO.tcpi_rtt) / 1000,
    unsentBytes: info.readUInt32LE(INFO.tcpi_notsent_bytes),
    acknowledgedBytes: Number(info.readBigUInt64LE(INFO.tcpi_bytes_acked)),
    bytesPastLoss: info.readUInt32LE(INFO.tcpi_sacked) * info.readUInt32LE(INFO.tcpi_snd_mss),
    peerWindow: size[0] === info.length ? info.readUInt32LE(INFO.tcpi_snd_wnd) : undefined,
  };
}

/** Sent or not. */
export function unacknowledgedBytes(descriptor: number): number {
  const bytes = new Int32Array(1);
  libc.ioctl(descriptor, C.TIOCOUTQ, bytes);
  return bytes[0] as number;
}

/** Ends a connection under its owner, who reads the end and closes the descriptor. */
export function hangUp(descriptor: number): void {
  libc.shutdown(descriptor, C.SHUT_RDWR);
}
