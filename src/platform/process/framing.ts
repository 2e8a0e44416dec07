/** Messages on a byte stream: a 32-bit little-endian length, then that many bytes. */

/** The descriptor under which each of our children has its channel to the daemon. */
export const CHANNEL_FD = 3;

const HEADER = 4;
/** Room for a snapshot of a large picture. */
export const MAX_MESSAGE_BYTES = 32 << 20;

/** A frame with room for `size` bytes, which start at `body`. It lies in `room` if that is large enough. */
export function emptyFrame(size: number, room?: Buffer): { frame: Buffer; body: Buffer } {
  const frame =
    room && room.length >= HEADER + size ? room.subarray(0, HEADER + size) : Buffer.allocUnsafe(HEADER + size);
  frame.writeUInt32LE(size);
  return { frame, body: frame.subarray(HEADER) };
}

export function jsonFrame(message: object): Buffer {
  const text = JSON.stringify(message);
  const { frame, body } = emptyFrame(Buffer.byteLength(text));
  body.write(text);
  return frame;
}

export class Deframer {
  private readonly header = Buffer.alloc(HEADER);
  private body: Buffer | undefined;
  private filled = 0;

  /**
   * The messages that `chunk` completes, each in memory of its own, or with `borrows`, in the chunk's where it lies
   * whole. Throws on an impossible length.
   */
  push(chunk: Uint8Array, { borrows = false } = {}): Buffer[] {
    const messages: Buffer[] = [];
    for (let offset = 0; ; ) {
      const filling = this.body ?? this.header;
      const count = Math.min(filling.length - this.filled, chunk.length - offset);
      filling.set(chunk.subarray(offset, offset + count), this.filled);
      offset += count;
      this.filled += count;
      if (this.filled < filling.length) return messages;
      this.filled = 0;
      if (this.body) {
        messages.push(this.body);
        this.body = undefined;
      } else {
        const size = this.header.readUInt32LE();
        if (size > MAX_MESSAGE_BYTES) throw new RangeError(`a channel message of ${size} bytes is too large`);
        if (borrows && offset + size <= chunk.length) {
          messages.push(Buffer.from(chunk.buffer, chunk.byteOffset + offset, size));
          offset += size;
        } else this.body = Buffer.allocUnsafe(size);
      }
    }
  }
}
