import ipaddr from "ipaddr.js";
import type { Clock } from "../../platform/base/clock";
import { Refusal } from "../../platform/base/refusal";
import { TokenBucket } from "../../platform/base/token-bucket";

/** A caller may be wrong this many times at once, and after that ten times a second. */
const BURST = 300;
const ATTEMPTS_PER_MS = 10 / 1000;
const MAX_CALLERS = 4096;
const MAX_PROOFS = 256;

interface History {
  allowance: TokenBucket;
  /** What each address has got right, which it is not guessing when it sends it again. Its neighbours would be. */
  proven: Set<string>;
}

/** Slows down callers who guess at tokens or session ids. */
export class AuthThrottle {
  private readonly callers = new Map<string, History>();

  constructor(private readonly clock: Clock) {}

  /**
   * Counts a wrong attempt. Once the allowance is used up, it refuses before the outcome can be seen, except for
   * an answer that this caller has given before. `right` is nothing for a wrong attempt, and otherwise the answer
   * to remember, or empty.
   */
  attempt(caller: string, right: string | undefined): void {
    const record = this.recordOf(caller);
    const proof = `${caller} ${right}`;
    if (right && record.proven.has(proof)) return;
    const now = this.clock.now();
    if (record.allowance.readyAt(1, ATTEMPTS_PER_MS, now) > now) {
      throw new Refusal("too_many_attempts", "too many wrong tokens or ids from this address; wait a moment");
    }
    if (right === undefined) record.allowance.pay(1);
    else if (right) record.proven.add(proof);
    if (record.proven.size > MAX_PROOFS) record.proven.delete(record.proven.values().next().value as string);
  }

  private recordOf(caller: string): History {
    // One IPv6 host has a whole /64 to send from.
    const address = ipaddr.process(caller);
    const key = address.toByteArray().slice(0, 8).join();
    const record = this.callers.get(key) ?? { allowance: new TokenBucket(BURST), proven: new Set<string>() };
    this.callers.delete(key);
    this.callers.set(key, record);
    if (this.callers.size > MAX_CALLERS) this.callers.delete(this.callers.keys().next().value as string);
    return record;
  }
}
