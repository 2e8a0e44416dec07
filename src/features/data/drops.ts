import { Alarm, type Clock } from "../../platform/base/clock";
import { log } from "../../platform/base/log";
import { TokenBucket } from "../../platform/base/token-bucket";
import type { Warnings } from "../../platform/base/warnings";
import type { Dropped } from "./parse";
import { DROP_REASONS, type DropReason } from "./schemas";

/** A warning stays for this long after the last message that it is about. */
const WARNING_MS = 30_000;
/** Within that time, the log gets no more new reasons than this. */
const MAX_LOGGED = 5;
const MAX_REMEMBERED = 64;

/** Counts what is dropped, and warns of what the device's own programs should hear of. */
export class Drops {
  readonly counts = Object.fromEntries(DROP_REASONS.map((reason) => [reason, 0])) as Record<DropReason, number>;
  private readonly warned = new Map<DropReason, { lastAt: number; alarm: Alarm; logged: Set<string> }>();
  private readonly logging = new TokenBucket(MAX_LOGGED);

  constructor(
    private readonly clock: Clock,
    private readonly warnings: Warnings,
  ) {}

  count(reason: DropReason, messages = 1): void {
    this.counts[reason] += messages;
  }

  /** Viewers read the status too, so only the log has the details, which may name a topic. */
  report({ reason, message }: Dropped, messages = 1): void {
    this.count(reason, messages);
    const lastAt = this.clock.now();
    const isNew = !this.warned.has(reason);
    const known = this.warned.getOrInsertComputed(reason, () => ({
      lastAt,
      alarm: new Alarm(this.clock),
      logged: new Set(),
    }));
    known.lastAt = lastAt;
    // Its figures may change with each message.
    const cause = message.replace(/\d+/g, "");
    if (isNew || (!known.logged.has(cause) && this.logging.take(1, MAX_LOGGED / WARNING_MS, lastAt))) {
      if (known.logged.size >= MAX_REMEMBERED) known.logged.clear();
      known.logged.add(cause);
      log.warning(`data is dropped: ${message}`);
    }
    if (!isNew) return;
    this.warnings.set(`data ${reason}`, `data is being dropped (${reason}); the daemon's log says more`);
    this.expire(reason);
  }

  close(): void {
    for (const { alarm } of this.warned.values()) alarm.clear();
  }

  private expire(reason: DropReason): void {
    const { lastAt = 0, alarm } = this.warned.get(reason) ?? {};
    const left = lastAt + WARNING_MS - this.clock.now();
    if (left > 0) alarm?.set(left, () => this.expire(reason));
    else if (this.warned.delete(reason)) this.warnings.set(`data ${reason}`, undefined);
  }
}
