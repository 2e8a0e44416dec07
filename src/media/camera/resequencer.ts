import { packetsBetween, sequenceOf } from "../rtp/packet";

/** A missing packet is waited for this long, and behind this many others. */
const MAX_WAIT_MS = 100;
const MAX_WAITING = 1024;
/** A number that is further off belongs to a new count (RFC 3550, A.1). */
const MAX_MISORDER = 100;
const MAX_DROPOUT = 3000;

/** Puts the packets that came by UDP in order. A packet that is in order waits for nothing. */
export class Resequencer {
  private expected: number | undefined;
  /** In order. */
  private readonly waiting: { packet: Uint8Array; arrival: number }[] = [];

  constructor(private readonly take: (packet: Uint8Array, arrival: number) => void) {}

  push(packet: Uint8Array, arrival: number): void {
    const { waiting } = this;
    const sequence = sequenceOf(packet, 0);
    const ahead = packetsBetween(sequence, this.expected ?? sequence);
    if (ahead < -MAX_MISORDER || ahead > MAX_DROPOUT) {
      this.release(Infinity);
      this.expected = undefined;
    } else if (ahead < 0) return;
    const before = waiting.findLastIndex((other) => packetsBetween(sequence, sequenceOf(other.packet, 0)) >= 0);
    const twin = waiting[before];
    if (!twin || sequenceOf(twin.packet, 0) !== sequence) waiting.splice(before + 1, 0, { packet, arrival });
    this.release(arrival);
  }

  /** Returns when to call again. */
  release(now: number): number {
    const { waiting } = this;
    for (let first = waiting[0]; first; first = waiting[0]) {
      const sequence = sequenceOf(first.packet, 0);
      const isNext = sequence === (this.expected ?? sequence);
      if (!isNext && waiting.length <= MAX_WAITING && now < first.arrival + MAX_WAIT_MS)
        return first.arrival + MAX_WAIT_MS;
      waiting.shift();
      this.expected = (sequence + 1) & 0xffff;
      this.take(first.packet, first.arrival);
    }
    return Infinity;
  }
}
