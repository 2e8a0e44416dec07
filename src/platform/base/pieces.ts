/** A file that is never stored: its pieces have known sizes, and each is made when it is read. */

export interface Piece {
  size: number;
  read(): Promise<Uint8Array[]>;
}

export const pieceOf = (bytes: Uint8Array): Piece => ({ size: bytes.length, read: async () => [bytes] });

export class Pieces {
  readonly size: number = 0;
  /** Where each begins. */
  private readonly starts: number[] = [];
  /** A piece that two reads share is made once. */
  private last: { index: number; parts: Uint8Array[] } | undefined;

  constructor(private readonly pieces: Piece[]) {
    for (const { size } of pieces) {
      this.starts.push(this.size);
      this.size += size;
    }
  }

  /** Fills `into` from byte `at` on, as far as the file goes, and returns what it has filled. One read at a time. */
  async read(at: number, into: Uint8Array): Promise<Uint8Array> {
    const { starts, last } = this;
    const end = Math.min(this.size, at + into.length);
    let index = last && (starts[last.index] as number) <= at ? last.index : 0;
    while ((starts[index + 1] ?? Infinity) <= at) index++;
    for (let from = starts[index] ?? end; from < end; index++) {
      for (const part of await this.partsOf(index)) {
        if (from < end && from + part.length > at)
          into.set(part.subarray(Math.max(0, at - from), end - from), Math.max(0, from - at));
        from += part.length;
      }
    }
    return into.subarray(0, Math.max(0, end - at));
  }

  private async partsOf(index: number): Promise<Uint8Array[]> {
    if (this.last?.index === index) return this.last.parts;
    const piece = this.pieces[index] as Piece;
    const parts = await piece.read();
    const size = parts.reduce((sum, { length }) => sum + length, 0);
    if (size !== piece.size) throw new Error(`a piece of ${piece.size} bytes came out as ${size}`);
    this.last = { index, parts };
    return parts;
  }
}
