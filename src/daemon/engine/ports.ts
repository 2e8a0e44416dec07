/** The sockets that the daemon itself holds for a UDP target. */
import { closeSync, openSync } from "node:fs";
import { messageOf, UserError } from "../../common/base/errors";
import type { Target } from "../../common/channel/target";
import { anyAddress } from "../../common/libc/address";
import { close, descriptorLimit } from "../../common/libc/descriptors";
import { connectUdp, reservePort, setMulticast } from "../../common/libc/udp";
import type { SourcePorts } from "./engine";

/** Descriptors that viewers may not take, so that requests are still answered and workers still start. */
const SPARE_DESCRIPTORS = 32;
/** Half of the kernel's picks are odd, and the port above an even one may be taken. */
const ATTEMPTS = 64;

type RtcpSocket = Bun.udp.Socket<"buffer"> & { fd: number };

export function requireSpareDescriptors(): void {
  const fix = 'raise LimitNOFILE or "ulimit -n"';
  const lowestFree = attempt(`too many open files; ${fix}`, () => openSync("/dev/null", "r"));
  closeSync(lowestFree);
  const limit = descriptorLimit();
  if (lowestFree > limit - SPARE_DESCRIPTORS) throw new UserError(`too many open files (${limit}); ${fix}`);
}

export async function openPorts(target: Target, onRtcp: (packet: Buffer) => void): Promise<SourcePorts> {
  requireSpareDescriptors();
  close(attempt(`cannot send to ${target.address}`, () => connectUdp(target, 0)));
  for (let tries = 0; tries < ATTEMPTS; tries++) {
    const { descriptor, port } = attempt("cannot open a source port", () => reservePort(target.address));
    // RFC 3550, 11: RTP on an even port. A viewer on this machine may be about to bind its own pair.
    const usable = port % 2 === 0 && Math.abs(port - target.port) > 16;
    const socket = usable ? await openRtcp(target, target.source, port + 1, onRtcp) : undefined;
    if (socket) return new PortPair(descriptor, port, socket, target, onRtcp);
    close(descriptor);
  }
  throw new UserError("cannot find two free UDP ports in a row");
}

function attempt<Result>(failure: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw new UserError(`${failure} (${messageOf(error)})`);
  }
}

/** Not connected, since a receiver's reports may come from any of its ports. */
async function openRtcp(
  target: Target,
  source: string | undefined,
  port: number,
  onRtcp: (packet: Buffer) => void,
): Promise<RtcpSocket | undefined> {
  const viewer = target.address.split("%")[0];
  try {
    const socket = (await Bun.udpSocket({
      hostname: source && !source.includes("%") ? source : anyAddress(target.address),
      port,
      socket: {
        data: (_, packet, __, from) => (target.multicast || from.split("%")[0] === viewer ? onRtcp(packet) : undefined),
        // Many viewers have no RTCP port, and their hosts say so.
        error: () => undefined,
      },
    })) as RtcpSocket;
    setMulticast(socket.fd, target);
    return socket;
  } catch {
    return undefined;
  }
}

class PortPair implements SourcePorts {
  private closed = false;

  constructor(
    private readonly reservation: number,
    readonly rtp: number,
    private rtcp: RtcpSocket | undefined,
    private readonly target: Target,
    private readonly onRtcp: (packet: Buffer) => void,
  ) {}

  sendRtcp(packet: Buffer, port: number): void {
    try {
      this.rtcp?.send(packet, port, this.target.address);
    } catch (error) {
      const addressGone = ["ENETUNREACH", "EINVAL"].includes((error as NodeJS.ErrnoException).code ?? "");
      if (addressGone && this.rtcp?.hostname === this.target.source) void this.reopenOnAnyAddress();
    }
  }

  close(): void {
    if (!this.closed) close(this.reservation);
    this.closed = true;
    this.rtcp?.close();
  }

  private async reopenOnAnyAddress(): Promise<void> {
    this.rtcp?.close();
    this.rtcp = undefined;
    this.rtcp = await openRtcp(this.target, undefined, this.rtp + 1, this.onRtcp);
    if (this.closed) this.rtcp?.close();
  }
}

export async function resolve(host: string): Promise<string> {
  const found = await Bun.dns.lookup(host, { backend: "system" }).catch(() => []);
  const address = (found.find(({ family }) => family === 4) ?? found[0])?.address;
  if (!address) throw new UserError(`cannot find the address of "${host}"`);
  return address;
}
