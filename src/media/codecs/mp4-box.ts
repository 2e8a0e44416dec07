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
export const u64 = (value: number): Buffer => u32(Math.floor(value / 2 ** 32), value % 2 ** 32);
export const zeros = (count: number): Buffer => Buffer.alloc(count);

export function box(type: string, ...pieces: Piece[]): Buffer {
  const bytes = Buffer.concat(
    [u32(0), type, ...pieces].map((piece) => (typeof piece === "string" ? Buffer.from(piece) : piece)),
  );
  bytes.writeUInt32BE(bytes.length);
  return bytes;
}

const DESCRIPTOR = { stream: 3, decoder: 4, configuration: 5, sync: 6 };

/** ISO 14496-1, 7.2.6: the `esds` box of an elementary stream, with its decoder's configuration. */
export function streamDescriptor(objectType: number, media: "video" | "audio", configuration: Buffer): Buffer {
  const descriptor = (tag: number, ...pieces: Buffer[]): Buffer => {
    const body = Buffer.concat(pieces);
    const high = body.length < 0x80 ? [] : [14, 7].map((shift) => 0x80 | ((body.length >> shift) & 0x7f));
    return Buffer.concat([u8(tag, ...high, body.length & 0x7f), body]);
  };
  const kind = u8(objectType, media === "audio" ? 0x15 : 0x11);
  const specific = configuration.length > 0 ? [descriptor(DESCRIPTOR.configuration, configuration)] : [];
  const decoder = descriptor(DESCRIPTOR.decoder, kind, zeros(11), ...specific);
  return box("esds", zeros(4), descriptor(DESCRIPTOR.stream, zeros(3), decoder, descriptor(DESCRIPTOR.sync, u8(2))));
}

/** The decoder's configuration in the body of such a box. */
export function configurationIn(body: Buffer): Buffer {
  let [at, size] = [4, 0];
  // Each of the three descriptors lies in the one before, behind that one's own fields.
  for (const fields of [3, 13, 0]) {
    size = 0;
    do size = 128 * size + ((body[++at] ?? 0) & 0x7f);
    while ((body[at] ?? 0) & 0x80);
    at += 1 + fields;
  }
  return body.subarray(at, at + size);
}
