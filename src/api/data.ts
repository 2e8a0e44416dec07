/** What the daemon, an export and the page agree on about messages. Times are milliseconds since 1970. */

/** The topic that says who steers. A client asks on it, and only the daemon tells on it. */
export const CONTROL = "control";
export type ControlState = "taken" | "released" | "lost";
/** The label of the WebRTC data channel. */
export const DATA_CHANNEL = "data";
/** As a channel's or a WebSocket's protocol: what a player needs, within a bounded rate, several lines to a message. */
export const PACED = "paced";
export const MAX_MESSAGE_BYTES = 16 << 10;
/** It starts with nothing that a spreadsheet would take for a formula. */
export const TOPIC = /^[\p{L}\p{N}_/][\p{L}\p{M}\p{N}_./:-]{0,63}$/u;
export const TOPIC_RULE = 'up to 64 letters, digits and "_/.:-", of which the first is none of ".:-"';
/** A frame's time is rounded in files and in events. A message with that very time still belongs to that frame. */
const SAME_MOMENT_MS = 1;
const COMMAND_SUFFIX = " (command)";

export interface DataMessage {
  topic: string;
  data: unknown;
  time: number;
  /** Only a command and `control` have one. */
  sequence?: number | undefined;
}

/** What a viewer is sent. `yours` is on `control`, and says whether this viewer holds it. */
export type ToViewer = (DataMessage & { yours?: boolean }) | { error: { code: string; message: string } };

/** A device's program and an operator may use one topic, as for a gripper's state and its command. They are kept apart. */
export function keyOf({ topic, sequence }: Pick<DataMessage, "topic" | "sequence">): string {
  return sequence === undefined || topic === CONTROL ? topic : topic + COMMAND_SUFFIX;
}

export const isCommand = (key: string): boolean => key.endsWith(COMMAND_SUFFIX);

/** A command goes by its topic alone, unless the device uses that too. */
export function nameAmong(key: string, keys: string[]): string {
  const topic = isCommand(key) ? key.slice(0, -COMMAND_SUFFIX.length) : key;
  return keys.includes(topic) ? key : topic;
}

export const belongsTo = (captureTime: number, time: number): boolean => time < captureTime + SAME_MOMENT_MS;

/** Of the latest message of each key. A command counts only until control is released, lost or taken over. */
export function inForce<Message extends DataMessage>(latest: Map<string, Message>): Map<string, Message> {
  const since = latest.get(CONTROL)?.time ?? -Infinity;
  return new Map([...latest].filter(([key, { time }]) => !isCommand(key) || time >= since));
}

interface ExactJson {
  parse(text: string, reviver: (key: string, value: unknown, context: { source: string }) => unknown): unknown;
  rawJSON(text: string): unknown;
}

/**
 * As JSON.parse, but each number is written again as it was given. Otherwise a ROS time in nanoseconds would lose its
 * last digits, and Python's 1.0 would come back as an integer. Read the result's numbers with `numberIn`.
 */
export function parseExactly(text: string): unknown {
  const json = JSON as unknown as ExactJson;
  return json.parse(text, (_, value, { source }) =>
    typeof value === "number" && String(value) !== source ? json.rawJSON(source) : value,
  );
}

export function numberIn(value: unknown): number | undefined {
  const number = typeof value === "number" ? value : Number(JSON.stringify(value));
  return Number.isFinite(number) ? number : undefined;
}

/** The messages of a data file, whose times are `stepMs` behind. A line that a crash has cut short is passed over. */
export function messagesIn(text: string, stepMs = 0, parse: (line: string) => unknown = JSON.parse): DataMessage[] {
  return text.split("\n").flatMap((line) => {
    try {
      const { topic, data = null, time: given, sequence } = parse(line) as DataMessage;
      const time = numberIn(given);
      return typeof topic === "string" && TOPIC.test(topic) && time !== undefined
        ? { topic, data, time: time + stepMs, sequence }
        : [];
    } catch {
      return [];
    }
  });
}

export interface DataSpan {
  started: string;
  duration: number;
  topics: string[];
}

/** Those that have messages of that range, and for each topic the last before it that has one. The earliest first. */
export function filesFor<File extends DataSpan>(files: File[], from: number, to: number): File[] {
  const endOf = ({ started, duration }: File): number => Date.parse(started) + 1000 * duration;
  const begun = files.filter(({ started, topics }) => topics.length > 0 && belongsTo(to, Date.parse(started)));
  const lastWith = new Map<string, File>();
  for (const file of begun.filter((each) => endOf(each) < from).sort((a, b) => endOf(a) - endOf(b)))
    for (const key of file.topics) lastWith.set(key, file);
  const needed = new Set([...lastWith.values(), ...begun.filter((file) => endOf(file) >= from)]);
  return [...needed].sort((a, b) => Date.parse(a.started) - Date.parse(b.started));
}
