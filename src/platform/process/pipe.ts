import { messageOf } from "../base/errors";
import { logBug } from "../base/log";
import { Deframer } from "./framing";
import { WriteQueue } from "./write-queue";

/** A child that leaves this much unread is as good as frozen. */
const MAX_UNSENT_BYTES = 8 << 20;

export interface PipeListener {
  data?(chunk: Buffer): void;
  /** All that waited has been written. */
  drain?(): void;
}

/**
 * Reads a pipe's frames. One that cannot be decoded is the sender's fault, and goes to `onBroken`. What `onMessage`
 * throws is not, so it is left to the caller's own handling.
 */
export function framesOf<Message>(
  decode: (body: Buffer) => Message,
  onMessage: (message: Message) => void,
  onBroken: (reason: string) => void,
): PipeListener {
  const deframer = new Deframer();
  return {
    data(chunk) {
      let messages: Message[];
      try {
        messages = deframer.push(chunk).map(decode);
      } catch (error) {
        onBroken(`sent what cannot be read (${messageOf(error)})`);
        return;
      }
      for (const message of messages) onMessage(message);
    },
  };
}

/** The parent's end of a socket pair. It owns the descriptor. */
export class Pipe {
  /** Resolves when the other end has gone and all that it sent has been read. */
  readonly closed: Promise<void>;
  private socket: Bun.Socket | undefined;
  private state: "open" | "ending" | "closed" = "open";
  private readonly queue = new WriteQueue((bytes) => this.socket?.write(bytes) ?? 0, MAX_UNSENT_BYTES);

  constructor(
    descriptor: number,
    private readonly listener: PipeListener,
  ) {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.closed = promise;
    const socket: Bun.SocketHandler<undefined> = {
      open: (opened) => {
        this.socket = opened;
        if (this.state === "closed") opened.terminate();
        else this.flush();
      },
      data: (_, chunk) => listener.data?.(chunk),
      drain: () => this.flush(),
      close: () => resolve(),
      // What a listener throws is no fault of the child's, so the pipe stays open.
      error: (_, error) => logBug(error),
    };
    // Bun's types lack the `fd` option.
    Bun.connect({ fd: descriptor, socket } as unknown as Bun.UnixSocketOptions).catch(() => resolve());
  }

  /** Whether something waits for room. */
  get isFull(): boolean {
    return !this.queue.isEmpty;
  }

  /** False if the child has left too much unread. */
  write(bytes: Uint8Array): boolean {
    return this.state !== "open" || this.queue.write(bytes);
  }

  /** The child reads the end of its input, after all that was written. */
  end(): void {
    if (this.state !== "open") return;
    this.state = "ending";
    this.flush();
  }

  close(): void {
    this.state = "closed";
    this.socket?.terminate();
  }

  private flush(): void {
    const written = this.queue.flush();
    if (this.isFull) return;
    if (this.state === "ending") this.socket?.shutdown();
    else if (written > 0) this.listener.drain?.();
  }
}
