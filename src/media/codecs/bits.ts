/** Reads the bits of a NAL unit, less the bytes that prevent start codes. Past the end it reads zeros. */
export class Bits {
  private byte = 0;
  private left = 0;
  private zeros = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private at: number,
    private readonly end: number,
  ) {}

  /** u(n). */
  take(count: number): number {
    let value = 0;
    for (let taken = 0; taken < count; taken++) {
      if (this.left === 0) this.load();
      value = 2 * value + ((this.byte >> --this.left) & 1);
    }
    return value;
  }

  /** ue(v). */
  unsigned(): number {
    let zeros = 0;
    while (zeros < 32 && !this.take(1)) zeros++;
    return 2 ** zeros - 1 + this.take(zeros);
  }

  /** se(v). */
  signed(): number {
    const code = this.unsigned();
    return code % 2 ? (code + 1) / 2 : -code / 2;
  }

  private load(): void {
    if (this.zeros >= 2 && this.bytes[this.at] === 3) {
      this.at++;
      this.zeros = 0;
    }
    this.byte = this.at < this.end ? (this.bytes[this.at++] as number) : 0;
    this.zeros = this.byte === 0 ? this.zeros + 1 : 0;
    this.left = 8;
  }
}

/** The picture order count that ends in these `bits` low bits, and is nearest to the last one. */
export function countNear(last: number, low: number, bits: number): number {
  return low + Math.round((last - low) / 2 ** bits) * 2 ** bits;
}
