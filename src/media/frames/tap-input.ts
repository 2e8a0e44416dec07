import { readSome } from "../../platform/libc/descriptors";
import { Deframer } from "../../platform/process/framing";
import { WORKER_FD } from "../../worker/protocol/messages";
import { formatOf } from "../rtp/caps";
import { decodeTap } from "../rtp/tap-messages";
import { Depayloader, type Encoded } from "./depayloader";
import type { Frame } from "./frame";

export const CHECK_INTERVAL_MS = 1000;
/** Bun collects old objects from its event loop, which never runs here. */
const COLLECTION_INTERVAL_MS = 30_000;

/** Makes frames of the packets that the daemon's consumers write to this child. */
export class TapInput {
  private readonly inputs: Depayloader[];
  private readonly chunk = new Uint8Array(256 << 10);
  private readonly deframer = new Deframer();
  private readonly due = { check: 0, collection: performance.now() + COLLECTION_INTERVAL_MS };

  constructor(caps: string[], onFrame: (frame: Frame<Encoded>) => void) {
    this.inputs = caps.map((each, track) => new Depayloader(track, formatOf(each), onFrame));
  }

  /** Takes what has come, without waiting. False once the daemon has closed its end. */
  read(): boolean {
    const count = readSome(WORKER_FD.tap, this.chunk);
    if (count < 0) return false;
    for (const body of this.deframer.push(this.chunk.subarray(0, count), { borrows: true })) {
      const { track, part, generation } = decodeTap(body, 0);
      this.inputs[track]?.push(part, generation);
    }
    return true;
  }

  /** Call at each turn of the loop. */
  doChores(now: number): void {
    if (now >= this.due.check) {
      this.due.check = now + CHECK_INTERVAL_MS;
      for (const input of this.inputs) input.check();
    }
    if (now >= this.due.collection) {
      this.due.collection = now + COLLECTION_INTERVAL_MS;
      Bun.gc(true);
    }
  }
}
