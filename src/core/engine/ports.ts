/** The sockets that the daemon itself holds for a UDP target. */
import { closeSync, openSync } from "node:fs";
import { withTimeout } from "../../platform/base/clock";
import { messageOf, UserError } from "../../platform/base/errors";
import { anyAddress } from "../../platform/libc/address";
import { close, descriptorLimit } from "../../platform/libc/descriptors";
import type { Target } from "../../platform/libc/target";
import { connectUdp, reservePort, setMulticast } from "../../platform/libc/udp";
import type { PortListener, SourcePorts } from "./engine";

/** Descriptors that viewers may not take, so that requests are still answered and workers still start. */
const SPARE_DESCRIPTORS = 32;
/** Half of the kernel's picks are odd, and the port above an even one may be taken. */
const ATTEMPTS = 64;
const LOOKUP_TIMEOUT_MS = 30_000;

type RtcpSocket = Bun.udp.Socket<"buffer"> & { fd: number };

export function requireSpareDescriptors(): void {
  const fix = 'raise LimitNOFILE or "ulimit -n"';
  const lowestFree = attempt(`too many open files; ${fix}`, () => openSync("/dev/null", "r"));
  closeSync(lowestFree);
  const limit = descriptorLimit();
  if (lowestFree > limit - SPARE_DESCRIPTORS) throw new UserError(`too many open files (${limit}); ${fix}`);
}

export async function openPorts(target: Target, listener: PortListener): Promise<SourcePorts> {
  requireSpareDescriptors();
  close(attempt(`cannot send to ${target.address}`, () => connectUdp(target, 0)));
  for (let tries = 0; tries < ATTEMPTS; tries++) {
    const { descriptor, port } = attempt("cannot open a source port", () => reservePort(target.address));
    // RFC 3550, 11: RTP on an even port. A viewer on this machine may be about to bind its own pair.
    const usable = port % 2 === 0 && Math.abs(port - target.port) > 16;
    const socket = usable ? await openRtcp(target, target.source, port + 1, listener) : undefined;
    if (socket) return new PortPair(await holdRtpPort(descriptor, target, listener), port, socket, target, listener);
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

function isFrom({ address, multicast }: Target, from: string): boolean {
  return multicast !== undefined || from.split("%")[0] === address.split("%")[0];
}

/** The worker's socket is connected, so this one gets what comes from any other port than the target's. */
async function holdRtpPort(descriptor: number, target: Target, { rtp }: PortListener): Promise<{ close(): void }> {
  if (!rtp) return { close: () => close(descriptor) };
  const data = (_: unknown, __: Buffer, fromPort: number, from: string): void => {
    if (isFrom(target, from)) rtp(fromPort);
  };
  return Bun.udpSocket({ fd: descriptor, socket: { data, error: () => undefined } } as Bun.udp.SocketOptions<"buffer">);
}

/** Not connected, since a receiver's reports may come from any of its ports. */
async function openRtcp(
  target: Target,
  source: string | undefined,
  port: number,
  listener: PortListener,
): Promise<RtcpSocket | undefined> {
  try {
    const socket = (await Bun.udpSocket({
      hostname: source && !source.includes("%") ? source : anyAddress(target.address),
      port,
      socket: {
        data: (_, packet, fromPort, from) => (isFrom(target, from) ? listener.rtcp(packet, fromPort) : undefined),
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
    private readonly reservation: { close(): void },
    readonly rtp: number,
    private rtcp: RtcpSocket | undefined,
    private readonly target: Target,
    private readonly listener: PortListener,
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
    if (!this.closed) this.reservation.close();
    this.closed = true;
    this.rtcp?.close();
  }

  private async reopenOnAnyAddress(): Promise<void> {
    this.rtcp?.close();
    this.rtcp = undefined;
    this.rtcp = await openRtcp(this.target, undefined, this.rtp + 1, this.listener);
    if (this.closed) this.rtcp?.close();
  }
}

export async function resolve(host: string, current?: string): Promise<string> {
  const lookup = Bun.dns.lookup(host, { backend: "system" }).catch(() => []);
  const found = (await withTimeout(lookup, LOOKUP_TIMEOUT_MS)) ?? [];
  if (current && (found.length === 0 || found.some(({ address }) => address === current))) return current;
  const address = (found.find(({ family }) => family === 4) ?? found[0])?.address;
  if (!address) throw new UserError(`cannot find the address of "${host}"`);
  return address;
}
