import { read16 } from "../rtp/packet";
import { MAX_FRAME_BYTES } from "../rtp/ring";

const START = Buffer.of(0xff, 0xd8, 0xff);
const END = Buffer.of(0xff, 0xd9);
const SCAN = 0xda;

/**
 * Finds the pictures in an MJPEG camera's answer by their own markers, since cameras leave multipart boundaries out and
 * get lengths wrong. A picture that is cut short is dropped, where jpegparse would fail at the next one.
 */
export class JpegSplitter {
  private bytes = Buffer.alloc(0);
  private length = 0;
  /** Of the picture that begins the bytes: how far its coded data has been searched. */
  private searched: number | undefined;

  /** The pictures that `chunk` completes. Each is valid only until the next is asked for. */
  *push(chunk: Uint8Array): Generator<Buffer> {
    if (this.length + chunk.length > MAX_FRAME_BYTES) this.drop(this.length);
    if (this.length + chunk.length > this.bytes.length)
      this.bytes = Buffer.concat([this.bytes], 2 * (this.length + chunk.length));
    this.bytes.set(chunk, this.length);
    this.length += chunk.length;
    for (;;) {
      this.searched ??= this.findCodedData();
      if (this.searched === undefined) return;
      const held = this.bytes.subarray(0, this.length);
      const [end, next] = [END, START].map((marker) => held.indexOf(marker, this.searched)) as [number, number];
      if (end < 0 && next < 0) {
        this.searched = Math.max(this.searched, this.length - START.length);
        return;
      }
      const isWhole = end >= 0 && (next < 0 || end < next);
      if (isWhole) yield held.subarray(0, end + END.length);
      this.drop(isWhole ? end + END.length : next);
    }
  }

  /** Drops what comes before a picture, and returns where that one's headers end. They may hold a whole thumbnail. */
  private findCodedData(): number | undefined {
    for (;;) {
      const start = this.bytes.subarray(0, this.length).indexOf(START);
      this.drop(start < 0 ? Math.max(0, this.length - START.length) : start);
      if (start < 0) return undefined;
      const { bytes } = this;
      for (
        let at = 2;
        bytes[at] === 0xff || at >= this.length;
        at += bytes[at + 1] === 0xff ? 1 : 2 + read16(bytes, at + 2)
      ) {
        if (at + 4 > this.length) return undefined;
        if (bytes[at + 1] === SCAN) return at;
        if (bytes[at + 1] === START[1]) break;
      }
      this.drop(1);
    }
  }

  private drop(count: number): void {
    this.bytes.copyWithin(0, count, this.length);
    this.length -= count;
    this.searched = undefined;
  }
}
