import { Deframer, jsonFrame } from "../channel/framing";

/** A worker that leaves this many bytes of orders unread is as good as frozen. */
const MAX_UNSENT_BYTES = 8 << 20;

/** The daemon's end of a socket pair that carries frames. It owns the descriptor. */
export class Pipe {
  /** Resolves when the other end has gone and all that it sent has been read. */
  readonly closed: Promise<void>;
  private socket: Bun.Socket | undefined;
  private readonly unsent: Buffer[] = [];
  private unsentBytes = 0;

  constructor(
    descriptor: number,
    onMessage: (body: Buffer) => void,
    private readonly onBroken: (error: unknown) => void,
  ) {
    const { promise, resolve } = Promise.withResolvers<void>();
    const deframer = new Deframer();
    this.closed = promise;
    const socket: Bun.SocketHandler<undefined> = {
      open: (opened) => {
        this.socket = opened;
        this.flush();
      },
      data: (_, chunk) => deframer.push(chunk).forEach(onMessage),
      drain: () => this.flush(),
      close: () => resolve(),
      error: (_, error) => onBroken(error),
    };
    // Bun's types lack the `fd` option.
    Bun.connect({ fd: descriptor, socket } as unknown as Bun.UnixSocketOptions).catch((error) => {
      onBroken(error);
      resolve();
    });
  }

  send(message: object): void {
    const frame = jsonFrame(message);
    this.unsentBytes += frame.length;
    if (this.unsentBytes > MAX_UNSENT_BYTES) this.onBroken(new Error("it reads no orders"));
    else if (this.unsent.push(frame) === 1) this.flush();
  }

  close(): void {
    this.socket?.terminate();
  }

  private flush(): void {
    for (let frame = this.unsent[0]; frame && this.socket; frame = this.unsent[0]) {
      const written = Math.max(0, this.socket.write(frame));
      this.unsentBytes -= written;
      if (written < frame.length) {
        this.unsent[0] = frame.subarray(written);
        return;
      }
      this.unsent.shift();
    }
  }
}
