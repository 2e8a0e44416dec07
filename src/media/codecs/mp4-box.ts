/** Writes the boxes of an MP4 (ISO 14496-12, 4.2). */

type Piece = Uint8Array | string;

const numbers =
  (width: number) =>
  (...values: number[]): Buffer => {
    const bytes = Buffer.alloc(width * values.length);
    for (const [index, value] of values.entries()) bytes.writeUIntBE(value, width * index, width);
    return bytes;
  };

export const u8 = numbers(1);
export const u16 = numbers(2);
export const u32 = numbers(4);
export const zeros = (count: number): Buffer => Buffer.alloc(count);

export function box(type: string, ...pieces: Piece[]): Buffer {
  const bytes = Buffer.concat(
    [u32(0), type, ...pieces].map((piece) => (typeof piece === "string" ? Buffer.from(piece) : piece)),
  );
  bytes.writeUInt32BE(bytes.length);
  return bytes;
}
