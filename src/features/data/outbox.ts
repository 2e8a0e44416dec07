/** What one viewer is still to be sent. It holds one message of each topic at most, so a slow viewer builds no queue. */
import { CONTROL, MAX_MESSAGE_BYTES } from "../../api/data";
import { Alarm, type Clock } from "../../platform/base/clock";
import type { Message } from "./bus";

/** A paced viewer gets no topic more often than this, and all that are busy share this many bytes a millisecond. */
const PACE = { intervalMs: 10, bytesPerMs: 48 };
/** A topic is busy for this long after a message. */
const BUSY_MS = 1000;
/**
 * Where messages can get lost, the waits before the newest of a topic is sent again. The first two outlast a radio's
 * fade, and end before the next frame. The last repeats, for a topic that seldom changes.
 */
const REPEAT_MS = [12, 14, 200, 2000];

export interface Outlet {
  /** It takes nothing until `drain` is called. */
  readonly isBlocked: boolean;
  readonly isPaced: boolean;
  readonly isLossy: boolean;
  send(text: string): void;
}

interface Slot {
  message: Message;
  arrivedAt: number;
  copies: number;
  sentAt: number;
  /** How long it has to wait after that. */
  restMs: number;
}

export class Outbox {
  private readonly slots = new Map<string, Slot>();
  private readonly alarm: Alarm;
  private wakeAt = Infinity;

  constructor(
    private readonly outlet: Outlet,
    private readonly clock: Clock,
    private readonly lineOf: (message: Message) => string,
    private readonly onSuperseded: () => void,
  ) {
    this.alarm = new Alarm(clock);
  }

  add(message: Message): void {
    const { outlet, slots } = this;
    if (outlet.isPaced || outlet.isBlocked || slots.has(message.topic)) this.hold(message);
    else outlet.send(this.lineOf(message));
  }

  /** Keeps only the topics that `isWanted`. */
  keep(isWanted: (topic: string) => boolean): void {
    for (const topic of this.slots.keys()) if (!isWanted(topic)) this.slots.delete(topic);
  }

  drain(): void {
    const { outlet, slots } = this;
    if (outlet.isBlocked) return;
    const now = this.clock.now();
    // The one that has waited longest comes first, so that every topic gets its turn on a narrow link.
    const due = [...slots.values()].filter((slot) => this.dueAt(slot) <= now + 2).sort((a, b) => a.sentAt - b.sentAt);
    const busy = slots.values().reduce((count, { arrivedAt }) => count + Number(now - arrivedAt < BUSY_MS), 0);
    let batch = "";
    for (const slot of due) {
      if (outlet.isBlocked) break;
      const line = this.lineOf(slot.message);
      if (!outlet.isPaced) {
        slots.delete(slot.message.topic);
        outlet.send(line);
        continue;
      }
      if (batch && batch.length + line.length > MAX_MESSAGE_BYTES / 4) {
        outlet.send(batch);
        batch = "";
      }
      batch += batch ? `\n${line}` : line;
      const shareMs = (line.length * busy) / PACE.bytesPerMs;
      Object.assign(slot, { copies: slot.copies + 1, sentAt: now, restMs: Math.max(PACE.intervalMs, shareMs) });
    }
    if (batch) outlet.send(batch);
    this.wakeAt = Infinity;
    if (!outlet.isBlocked) this.wake(Math.min(...slots.values().map((slot) => this.dueAt(slot))), now);
  }

  close(): void {
    this.slots.clear();
    this.alarm.clear();
  }

  private hold(message: Message): void {
    const { slots } = this;
    const earlier = slots.get(message.topic);
    if (earlier?.copies === 0) this.onSuperseded();
    if (earlier && earlier.message.bootTime > message.bootTime) return;
    const now = this.clock.now();
    const slot = { sentAt: -Infinity, restMs: 0, ...earlier, message, arrivedAt: now, copies: 0 };
    // Only first copies are paced: a repeat that has just left does not hold this one up.
    if (earlier && earlier.copies > 1) slot.restMs = 0;
    slots.set(message.topic, slot);
    if (this.dueAt(slot) <= now) this.drain();
    else this.wake(this.dueAt(slot), now);
  }

  private wake(at: number, now: number): void {
    if (at >= this.wakeAt) return;
    this.wakeAt = at;
    this.alarm.set(at - now, () => {
      this.wakeAt = Infinity;
      this.drain();
    });
  }

  private dueAt({ message, copies, sentAt, restMs }: Slot): number {
    if (copies === 0) return message.topic === CONTROL ? -Infinity : sentAt + restMs;
    const repeatMs = REPEAT_MS[Math.min(copies, REPEAT_MS.length) - 1] as number;
    // Only a topic that has room to spare in its share gets the quick ones.
    const wait = restMs > PACE.intervalMs ? Math.max(repeatMs, BUSY_MS + restMs) : repeatMs;
    return this.outlet.isLossy ? sentAt + wait : Infinity;
  }
}
