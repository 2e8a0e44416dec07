import { close } from "../../../platform/libc/descriptors";

export type UdpSocket = Bun.udp.Socket<"buffer"> & { fd: number };

/** Has Bun read a socket of ours. The descriptor can be used at once, and until the result is disposed of. */
export function readFrom(
  descriptor: number,
  onPacket: (packet: Buffer, port: number, address: string) => void,
): Disposable {
  let isClosed = false;
  const socket = {
    data: (_: unknown, packet: Buffer, port: number, address: string) => {
      if (!isClosed) onPacket(packet, port, address);
    },
    // A viewer that has gone has its host say so.
    error: () => undefined,
  };
  const opening = Bun.udpSocket({ fd: descriptor, socket } as Bun.udp.SocketOptions<"buffer">).catch(() => undefined);
  return {
    [Symbol.dispose]() {
      if (isClosed) return;
      isClosed = true;
      void opening.then((opened) => (opened ? opened.close() : close(descriptor)));
    },
  };
}
