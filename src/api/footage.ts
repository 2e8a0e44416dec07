/** What the daemon and the page agree on about the fragments of recorded footage. Times are milliseconds since 1970. */

/** As JSON, in a `free` box that comes first. The media's own times are these too. */
export interface FragmentsFacts {
  /** With its codecs. */
  type: string;
  start: number;
  end: number;
  /** When each frame is shown, in order. */
  frames: number[];
  /** A gap follows, or another format, or nothing. */
  isLast: boolean;
  /** The pictures have been encoded again, and perhaps made smaller. */
  isConverted: boolean;
}

export function factsIn(bytes: Uint8Array): FragmentsFacts {
  const size = new DataView(bytes.buffer, bytes.byteOffset).getUint32(0);
  return JSON.parse(new TextDecoder().decode(bytes.subarray(8, size)));
}
