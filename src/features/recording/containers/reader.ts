/** What a look at a file's structure finds. No frame is read, so it is quick on a large file. */
export interface Measure {
  /** In seconds. 0 if it holds no whole frame. */
  duration: number;
  /** What lies beyond this was cut short. */
  wholeBytes: number;
  /** What the muxer would have written into its header at the end. */
  patches: { at: number; bytes: Buffer }[];
}

export interface Bytes {
  readonly size: number;
  /** Shorter at the end of the file. */
  read(at: number, length: number): Promise<Buffer>;
}
