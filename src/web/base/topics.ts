/** What each topic said at any moment of a stretch of time. It has no I/O. */
import { belongsTo, type DataMessage, inForce, keyOf } from "../../api/data";

/** A live picture is never further behind than this. */
const KEEP_MS = 15_000;
const MAX_KEPT = 2000;

/** The index of the first message that is later than this capture time. */
function firstAfter(messages: DataMessage[], captureTime: number): number {
  let [low, high] = [0, messages.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (belongsTo(captureTime, (messages[middle] as DataMessage).time)) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Topics {
  /** Each in the order of time. */
  private readonly byKey = new Map<string, DataMessage[]>();

  constructor(messages: DataMessage[] = []) {
    for (const message of messages.toSorted((a, b) => a.time - b.time)) this.listOf(message).push(message);
  }

  /** For live messages, which may come twice and out of order. The old ones go, but for the one that still holds. */
  add(message: DataMessage): void {
    const list = this.listOf(message);
    const index = list.findLastIndex(({ time }) => time <= message.time);
    list.splice(index + 1, 0, message);
    if (list[index]?.time === message.time) list.splice(index, 1);
    while (list.length > MAX_KEPT || (list[1]?.time ?? Infinity) < message.time - KEEP_MS) list.shift();
  }

  at(captureTime: number): Map<string, DataMessage> {
    const latest = [...this.byKey].flatMap(([key, list]) => {
      const message = list[firstAfter(list, captureTime) - 1];
      return message ? [[key, message] as const] : [];
    });
    return inForce(new Map(latest));
  }

  private listOf(message: DataMessage): DataMessage[] {
    const key = keyOf(message);
    if (!this.byKey.has(key)) this.byKey.set(key, []);
    return this.byKey.get(key) as DataMessage[];
  }
}
