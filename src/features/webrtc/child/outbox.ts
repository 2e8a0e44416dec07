import { C } from "../../../platform/libc/abi";
import { Batch, canSegment, refusesSegments } from "../../../platform/libc/batch";

export const MAX_RUN_PACKETS = 256;
/** The daemon stops once it hears that there is no room, so this holds what was on its way by then. */
const MAX_WAITING_BYTES = 512 << 10;
const RETRY_MS = 4;

const batch = new Batch(MAX_RUN_PACKETS);

/** Packets that lie end to end. */
export interface Run {
  data: Uint8Array;
  sizes: number[];
}

/** The sending half of one viewer's socket. It keeps what the socket has no room for, within a bound. */
export class Outbox {
  private readonly waiting: (Run & { from: number })[] = [];
  private waitingBytes = 0;
  private segments: boolean;
  private timer: Timer | undefined;

  constructor(
    private readonly descriptor: number,
    private readonly onFull: (isFull: boolean) => void,
  ) {
    this.segments = canSegment(descriptor);
  }

  /** The run is valid only during the call. */
  send({ data, sizes }: Run): void {
    const from = this.waiting.length > 0 ? 0 : this.transmit(data, sizes, 0);
    if (from === sizes.length || this.waitingBytes > MAX_WAITING_BYTES) return;
    this.waitingBytes += data.length;
    if (this.waiting.push({ data: Uint8Array.from(data), sizes, from }) > 1) return;
    this.onFull(true);
    this.timer = setInterval(() => this.flush(), RETRY_MS);
  }

  close(): void {
    clearInterval(this.timer);
    if (this.waiting.splice(0).length > 0) this.onFull(false);
  }

  private flush(): void {
    for (let run = this.waiting[0]; run; run = this.waiting[0]) {
      run.from = this.transmit(run.data, run.sizes, run.from);
      if (run.from < run.sizes.length) return;
      this.waitingBytes -= run.data.length;
      this.waiting.shift();
    }
    clearInterval(this.timer);
    this.onFull(false);
  }

  /** Returns how far it got. A packet that fails for another reason than room is lost, as on any network. */
  private transmit(data: Uint8Array, sizes: number[], from: number): number {
    batch.prepare(data, sizes, from, sizes.length, this.segments);
    for (let message = 0, retried = -1; message < batch.length; ) {
      const result = batch.send(this.descriptor, message);
      if (result === -C.EAGAIN) return batch.packetAt(message);
      if (result > 0) message += result;
      else if (this.segments && refusesSegments(-result)) {
        this.segments = false;
        return this.transmit(data, sizes, batch.packetAt(message));
      } else if (retried === message) message++;
      // The error may be an earlier packet's.
      else retried = message;
    }
    return sizes.length;
  }
}
