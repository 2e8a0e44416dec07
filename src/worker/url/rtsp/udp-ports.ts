import type { udp } from "bun";
import { UserError } from "../../../platform/base/errors";
import { C } from "../../../platform/libc/abi";
import { anyAddress } from "../../../platform/libc/address";
import { setOption } from "../../../platform/libc/udp";

const MAX_TRIES = 32;
/** For a large key frame. The kernel holds it to net.core.rmem_max. */
const RECEIVE_BUFFER_BYTES = 4 << 20;

type Port = udp.Socket<"buffer"> & { fd: number };

/** The even and odd port at which one track's RTP and RTCP come from a camera (RFC 3550, 11). */
export class UdpPorts {
  private serverPorts: number[] = [];

  private constructor(
    private readonly ports: Port[],
    private readonly senders: string[],
  ) {}

  /** What others send to the ports is ignored. */
  static async open(camera: string, onPacket: (packet: Buffer) => void): Promise<UdpPorts> {
    const senders = [camera];
    const bind = (port: number): Promise<Port> =>
      Bun.udpSocket({
        hostname: anyAddress(camera),
        port,
        socket: {
          data: (_, packet, _port, address) => (senders.includes(address) ? onPacket(packet) : undefined),
          // A camera need not listen where it sends from.
          error: () => undefined,
        },
      }) as Promise<Port>;
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const first = await bind(0);
      const second = await bind(first.port ^ 1).catch(() => first.close());
      if (!second) continue;
      const ports = [first, second].sort((a, b) => a.port - b.port);
      setOption((ports[0] as Port).fd, C.SOL_SOCKET, C.SO_RCVBUF, RECEIVE_BUFFER_BYTES);
      return new UdpPorts(ports, senders);
    }
    throw new UserError("no pair of UDP ports is free");
  }

  get descriptors(): number[] {
    return this.ports.map(({ fd }) => fd);
  }

  /** For a Transport header. */
  get range(): string {
    return this.ports.map(({ port }) => port).join("-");
  }

  /** Takes note of the camera's Transport header, and opens any firewall on the way to its ports. */
  accept(transport: string): void {
    const source = transport.match(/\bsource=([\da-f.:]+)/i)?.[1];
    if (source) this.senders.push(source);
    const [, rtp, rtcp = Number(rtp) + 1] = transport.match(/\bserver_port=(\d+)(?:-(\d+))?/) ?? [];
    this.serverPorts = [Number(rtp), Number(rtcp)];
    this.send(0, Buffer.of(0x80, ...new Uint8Array(11)));
  }

  sendRtcp(packet: Buffer): void {
    this.send(1, packet);
  }

  close(): void {
    for (const port of this.ports) port.close();
  }

  private send(index: number, packet: Buffer): void {
    try {
      this.ports[index]?.send(packet, this.serverPorts[index] as number, this.senders[0] as string);
    } catch {
      // It has named no port, or the network is down. The packets that do not come show that.
    }
  }
}
