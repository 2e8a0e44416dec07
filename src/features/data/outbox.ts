/** What one viewer is still to be sent. It holds one message of each topic at most, so a slow viewer builds no queue. */
import { CONTROL, MAX_MESSAGE_BYTES } from "../../api/data";
import { Alarm, type Clock } from "../../platform/base/clock";
import type { Message } from "./bus";

/** A paced viewer gets no topic more often than this, and all together share this many bytes a millisecond. */
const PACE = { intervalMs: 10, bytesPerMs: 48 };
/** Shares are worked out again this often. */
const SHARING_MS = 100;
/** The share of its error by which a topic's usual interval follows each message. */
const FOLLOWING = 0.2;
/**
 * Where messages can get lost, the waits before the newest of a topic is sent again. The first two outlast a radio's
 * fade, and end before the next frame. The last repeats, for a topic that seldom changes.
 */
const REPEAT_MS = [12, 14, 200, 2000];
const QUICK_COPIES = 3;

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
  /** The usual time from one message to the next. */
  intervalMs: number;
  bytes: number;
  copies: number;
  sentAt: number;
}

/** The most that any one gets of `total`, where those that want little get all that they want. */
function fairShare(wants: number[], total: number): number {
  let left = total;
  for (const [index, want] of wants.sort((a, b) => a - b).entries()) {
    if (want > left / (wants.length - index)) return left / (wants.length - index);
    left -= want;
  }
  return Infinity;
}

export class Outbox {
  private readonly slots = new Map<string, Slot>();
  private readonly alarm: Alarm;
  private wakeAt = Infinity;
  /** In bytes a millisecond. */
  private share = { most: Infinity, at: -Infinity };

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
    if (outlet.isPaced && now >= this.share.at + SHARING_MS) {
      const wants = Array.from(slots.values(), (slot) => this.wantOf(slot, now));
      this.share = { most: fairShare(wants, PACE.bytesPerMs), at: now };
    }
    // The one that has waited longest comes first, so that every topic gets its turn on a narrow link.
    const due = [...slots.values()].filter((slot) => this.dueAt(slot) <= now + 2).sort((a, b) => a.sentAt - b.sentAt);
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
      Object.assign(slot, { copies: slot.copies + 1, sentAt: now, bytes: line.length });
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
    const {
      arrivedAt = now - 1000,
      intervalMs: usual = 1000,
      bytes = 0,
      copies = 0,
      sentAt = -Infinity,
    } = earlier ?? {};
    const intervalMs = usual + FOLLOWING * (Math.min(now - arrivedAt, 1000) - usual);
    // Only first copies are paced: a repeat that has just left does not hold this one up.
    const slot = { message, arrivedAt: now, intervalMs, bytes, copies: 0, sentAt: copies > 1 ? -Infinity : sentAt };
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

  /** In bytes a millisecond, with its quick copies. */
  private wantOf({ arrivedAt, intervalMs, bytes }: Slot, now: number): number {
    const copies = this.outlet.isLossy ? QUICK_COPIES : 1;
    return bytes / Math.max(PACE.intervalMs, Math.max(intervalMs, now - arrivedAt) / copies);
  }

  private dueAt(slot: Slot): number {
    const { message, copies, sentAt, bytes } = slot;
    const { most } = this.share;
    const isPaced = this.outlet.isPaced && message.topic !== CONTROL;
    const restMs = isPaced ? Math.max(PACE.intervalMs, bytes / most) : 0;
    if (copies === 0) return sentAt + restMs;
    if (!this.outlet.isLossy) return Infinity;
    // Only a topic that has room to spare in its share gets the quick ones.
    const hasRoom = !isPaced || this.wantOf(slot, sentAt) <= most;
    const repeatMs = REPEAT_MS[hasRoom ? Math.min(copies, REPEAT_MS.length) - 1 : REPEAT_MS.length - 1] as number;
    return sentAt + (hasRoom ? repeatMs : repeatMs + restMs);
  }
}
