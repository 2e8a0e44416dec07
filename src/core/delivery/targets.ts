import { Refusal } from "../../platform/base/refusal";
import { hostAndPort, type Target } from "../../platform/libc/target";

/** The UDP addresses in use, over all streams: two senders to one port would garble both. */
export class TargetTable {
  private readonly taken = new Set<string>();

  has(target: Target): boolean {
    return this.taken.has(hostAndPort(target));
  }

  requireFree(target: Target): void {
    if (!this.has(target)) return;
    throw new Refusal("unavailable", `port ${target.port} of that target is in use by another session; pick another`);
  }

  /** Returns the function that frees it. */
  claim(target: Target): () => void {
    this.requireFree(target);
    this.taken.add(hostAndPort(target));
    return () => void this.taken.delete(hostAndPort(target));
  }
}
