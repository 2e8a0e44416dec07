/** Where every message passes, whoever has sent it. It has no I/O. */
import { CONTROL, isCommand, keyOf } from "../../api/data";
import { type Clock, MIN_CLOCK_STEP_MS } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { TokenBucket } from "../../platform/base/token-bucket";
import type { Drops } from "./drops";
import { Dropped, type Incoming } from "./parse";

const MAX_TOPICS = { device: 64, commands: 32 };
/** Once there are that many, a topic that has been silent for this long gives way to a new one. */
const SILENT_MS = 60_000;
/** For each topic in a second, so that a chatty one costs no other anything. */
const TOPIC_RATE = { messages: 2000, bytes: 1e6 };
const MAX_HISTORY_BYTES = 64 << 20;
/** What a message in memory costs beside its text. */
const MESSAGE_OVERHEAD = 200;

/** What a command and `control` have besides. `holder` is the id of the link that has control, and is not sent. */
interface Marks {
  sequence?: number;
  pictureAgeMs?: number | undefined;
  holder?: number | undefined;
}

export class Message {
  constructor(
    readonly topic: string,
    /** Its data. */
    readonly json: string,
    /** Since 1970, by the date as it was then. */
    private readonly time: number,
    private readonly dateOffset: number,
    readonly marks?: Marks,
  ) {}

  get key(): string {
    return keyOf({ topic: this.topic, sequence: this.marks?.sequence });
  }

  get bootTime(): number {
    return this.time - this.dateOffset;
  }

  get cost(): number {
    return this.json.length + MESSAGE_OVERHEAD;
  }

  /** The date may have been set since it came. */
  timeBy(dateOffset: number): number {
    const step = dateOffset - this.dateOffset;
    return Math.abs(step) < MIN_CLOCK_STEP_MS ? this.time : this.time + step;
  }

  /** As JSON on one line. */
  lineBy(dateOffset: number, yours?: boolean): string {
    const { sequence, pictureAgeMs: picture_age_ms } = this.marks ?? {};
    const rest = JSON.stringify({ time: this.timeBy(dateOffset), sequence, picture_age_ms, yours });
    return `{"topic":${JSON.stringify(this.topic)},"data":${this.json},${rest.slice(1)}`;
  }
}

interface Topic {
  latest: Message;
  heardAt: number;
  allowance: TokenBucket;
  /** The last one that has left the history. It still holds until the next. */
  forgotten?: Message;
}

export class Bus {
  readonly published = new Emitter<[Message]>();
  total = 0;
  /** How far back recordings may ask. */
  keepMs = 0;
  /** Messages up to this time since boot have left the history early, for lack of room. */
  crowdedUpTo = -Infinity;
  private readonly topics = new Map<string, Topic>();
  /** In the order of arrival. */
  private readonly history = new Map<number, Message>();
  private oldest = 0;
  private historyBytes = 0;

  constructor(
    private readonly clock: Clock,
    private readonly drops: Drops,
  ) {}

  /** Of each topic, and of each topic of commands. */
  get latest(): Message[] {
    return Array.from(this.topics.values(), ({ latest }) => latest);
  }

  /** From a source on the device. The daemon's own sources are never kept out by a program's many topics. */
  publish(incoming: Incoming, source: "program" | "daemon"): void {
    const message = this.messageOf(incoming);
    const topic = this.topics.get(message.topic);
    const now = this.clock.now();
    const cost = Math.max(1 / TOPIC_RATE.messages, message.json.length / TOPIC_RATE.bytes);
    if (topic && topic.allowance.readyAt(cost, 1 / 1000, now) > now) {
      const bounds = `${TOPIC_RATE.messages} messages or ${TOPIC_RATE.bytes / 1e6} MB a second`;
      this.drops.report(new Dropped("too_fast", `${message.topic} has more than ${bounds}`));
    } else if (!topic && !this.makeRoom("device", now - SILENT_MS) && source === "program") {
      const why = `there are ${MAX_TOPICS.device} topics already, so ${message.topic} has no room`;
      this.drops.report(new Dropped("too_many_topics", why));
    } else this.add(message).allowance.pay(cost);
  }

  /** A command, or `control`. None is ever refused here, since the device's program has been sent it. */
  note(incoming: Incoming, marks: Marks): Message {
    const message = this.messageOf(incoming, marks);
    if (isCommand(message.key) && !this.topics.has(message.key)) this.makeRoom("commands", Infinity);
    this.add(message);
    return message;
  }

  /** Those from this time since boot on, and before them the one of each topic that holds at that time. */
  since(bootTime: number): Message[] {
    const holding = new Map<string, Message>();
    const later: Message[] = [];
    const forgotten = this.topics.values().flatMap(({ forgotten }) => (forgotten ? [forgotten] : []));
    for (const message of [...forgotten, ...this.history.values()]) {
      if (message.bootTime >= bootTime) later.push(message);
      else if (message.bootTime >= (holding.get(message.key)?.bootTime ?? -Infinity)) holding.set(message.key, message);
    }
    return [...holding.values(), ...later];
  }

  clear(): void {
    this.topics.clear();
    this.history.clear();
    this.oldest = this.total;
    this.historyBytes = 0;
  }

  private messageOf({ topic, json, time }: Incoming, marks?: Marks): Message {
    const dateOffset = this.clock.dateOffset();
    const arrival = (): number => Math.round(1000 * (this.clock.bootTime() + dateOffset)) / 1000;
    return new Message(topic, json, time ?? arrival(), dateOffset, marks);
  }

  private makeRoom(kind: keyof typeof MAX_TOPICS, heardBefore: number): boolean {
    const own = [...this.topics].filter(([key]) => key !== CONTROL && isCommand(key) === (kind === "commands"));
    if (own.length < MAX_TOPICS[kind]) return true;
    const [key, { heardAt }] = own.reduce((a, b) => (b[1].heardAt < a[1].heardAt ? b : a));
    return heardAt < heardBefore && this.topics.delete(key);
  }

  private add(message: Message): Topic {
    const heardAt = this.clock.now();
    const fresh = (): Topic => ({ latest: message, heardAt, allowance: new TokenBucket(1) });
    const topic = this.topics.getOrInsertComputed(message.key, fresh);
    topic.heardAt = heardAt;
    if (message.bootTime >= topic.latest.bootTime) topic.latest = message;
    this.history.set(this.total++, message);
    this.historyBytes += message.cost;
    this.trim();
    this.published.emit(message);
    return topic;
  }

  private trim(): void {
    const keepSince = this.clock.bootTime() - this.keepMs;
    for (let first = this.history.get(this.oldest); first; first = this.history.get(this.oldest)) {
      if (first.bootTime >= keepSince) {
        if (this.historyBytes <= MAX_HISTORY_BYTES) return;
        this.crowdedUpTo = first.bootTime;
      }
      this.history.delete(this.oldest++);
      this.historyBytes -= first.cost;
      const topic = this.topics.get(first.key);
      if (topic && first.bootTime >= (topic.forgotten?.bootTime ?? -Infinity)) topic.forgotten = first;
    }
  }
}
