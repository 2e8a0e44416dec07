/** Keeps, whole and in order, what a non-blocking socket has no room for yet. */
export class WriteQueue {
  /** How many bytes wait. */
  bytes = 0;
  private readonly chunks: Uint8Array[] = [];

  constructor(
    /** Returns how many bytes the socket took. Less than none counts as none. */
    private readonly send: (bytes: Uint8Array) => number,
    private readonly maxBytes: number,
  ) {}

  get isEmpty(): boolean {
    return this.bytes === 0;
  }

  /** False, with nothing written, if over `maxBytes` wait already. The chunk must not change until it has left. */
  write(chunk: Uint8Array): boolean {
    if (this.bytes > this.maxBytes) return false;
    const taken = this.isEmpty ? Math.max(0, this.send(chunk)) : 0;
    if (taken < chunk.length) {
      this.chunks.push(chunk.subarray(taken));
      this.bytes += chunk.length - taken;
    }
    return true;
  }

  /** Call when the socket has room again. Returns how many bytes left. */
  flush(): number {
    const before = this.bytes;
    for (let chunk = this.chunks[0]; chunk; chunk = this.chunks[0]) {
      const taken = Math.max(0, this.send(chunk));
      this.bytes -= taken;
      if (taken < chunk.length) {
        this.chunks[0] = chunk.subarray(taken);
        break;
      }
      this.chunks.shift();
    }
    return before - this.bytes;
  }
}
