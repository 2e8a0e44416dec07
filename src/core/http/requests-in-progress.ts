import type { Endpoint } from "../../platform/libc/address";

const MIN_PRUNING_SIZE = 32;

/** Bun knows a request's peer until the last byte of its reply, also of a streamed one. That tells which are over. */
export class RequestsInProgress {
  private requests: Request[] = [];
  private pruningSize = MIN_PRUNING_SIZE;

  constructor(private readonly peerOf: (request: Request) => Endpoint | null | undefined) {}

  add(request: Request): void {
    if (this.requests.push(request) < this.pruningSize) return;
    this.requests = this.requests.filter((each) => this.peerOf(each));
    this.pruningSize = Math.max(MIN_PRUNING_SIZE, 2 * this.requests.length);
  }

  peers(): Endpoint[] {
    return this.requests.flatMap((request) => this.peerOf(request) ?? []);
  }
}
