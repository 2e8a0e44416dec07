/** Reads what a program or an operator has sent. It has no I/O, and times are milliseconds since 1970. */
import { CONTROL, MAX_MESSAGE_BYTES, numberIn, parseExactly, TOPIC, TOPIC_RULE } from "../../api/data";
import { durationText } from "../../api/wording";
import { printable } from "../../platform/base/printable";
import { POSITION, type Position } from "./poses";
import type { DropReason } from "./schemas";

/** A time outside these is in another unit or on another clock, and would put the message beside the wrong frames. */
const MAX_AGE_MS = 60_000;
const MAX_AHEAD_MS = 10_000;
/** What Python's parser, and a browser's, can be expected to read again. */
const MAX_DEPTH = 64;

export class Dropped {
  constructor(
    readonly reason: DropReason,
    readonly message: string,
  ) {}
}

export interface Incoming {
  topic: string;
  /** Its data, as JSON on one line. */
  json: string;
  time: number | undefined;
}

export interface Command extends Incoming {
  sequence: number | undefined;
  seen: number | undefined;
}

const invalid = (message: string): Dropped => new Dropped("invalid", message);

function isWithinDepth(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return true;
  return levels > 0 && Object.values(value).every((each) => isWithinDepth(each, levels - 1));
}

function objectIn(text: string): Record<string, unknown> | Dropped {
  if (Buffer.byteLength(text) > MAX_MESSAGE_BYTES)
    return new Dropped("too_large", `a message is at most ${MAX_MESSAGE_BYTES} bytes`);
  try {
    const value = parseExactly(text);
    if (!/^\s*\{/.test(text)) return invalid('a message is an object, with "topic" and "data"');
    return isWithinDepth(value, MAX_DEPTH)
      ? (value as Record<string, unknown>)
      : invalid(`a message is nested at most ${MAX_DEPTH} deep`);
  } catch {
    return invalid("a message is one object in strict JSON, which has no NaN, no Infinity and no single quotes");
  }
}

function incomingIn({ topic, data, time = null }: Record<string, unknown>): Incoming | Dropped {
  if (typeof topic !== "string" || !TOPIC.test(topic))
    return invalid(
      `"topic" must be ${TOPIC_RULE}${typeof topic === "string" ? `, unlike "${printable(topic.slice(0, 20))}"` : ""}`,
    );
  if (data === undefined) return invalid(`a message of ${topic} has no "data"`);
  if (time !== null && numberIn(time) === undefined)
    return invalid(`the "time" of ${topic} must be a number of milliseconds since 1970`);
  return { topic, json: JSON.stringify(data), time: numberIn(time) };
}

/** Null says that there is no fix. Nothing if it is no position. */
export function positionIn(json: string): Position | null | undefined {
  const data = JSON.parse(json);
  if (data === null) return null;
  const { latitude, longitude, altitude = null } = data;
  const isWithin = (value: unknown, bound: number): boolean => typeof value === "number" && Math.abs(value) <= bound;
  if (!isWithin(latitude, 90) || !isWithin(longitude, 180) || (altitude !== null && !isWithin(altitude, 1e6)))
    return undefined;
  return altitude === null ? { latitude, longitude } : { latitude, longitude, altitude };
}

export function readMessage(text: string, now: number): Incoming | Dropped {
  const fields = objectIn(text);
  const message = fields instanceof Dropped ? fields : incomingIn(fields);
  if (message instanceof Dropped) return message;
  const { topic, json, time = now } = message;
  if (topic === CONTROL) return invalid(`the topic ${CONTROL} is the daemon's own`);
  if (topic === POSITION && positionIn(json) === undefined)
    return invalid(`a ${POSITION} is {"latitude", "longitude", "altitude"} in degrees and metres, or null for no fix`);
  if (time >= now - MAX_AGE_MS && time <= now + MAX_AHEAD_MS) return message;
  const distance = `${durationText(Math.min(Math.abs(now - time), 1e15) / 1000)} ${time < now ? "behind" : "ahead of"}`;
  return new Dropped(
    "wrong_time",
    `the "time" of ${topic} is ${distance} the device's clock; give milliseconds since 1970, or leave it out`,
  );
}

export function readCommand(text: string): Command | Dropped {
  const fields = objectIn(text);
  if (fields instanceof Dropped) return fields;
  const message = incomingIn(fields);
  if (message instanceof Dropped) return message;
  const { sequence = null, seen = null } = fields;
  const seenAt = numberIn(typeof seen === "string" ? Date.parse(seen) : seen);
  if (sequence !== null && numberIn(sequence) === undefined) return invalid('"sequence" must be a number');
  if (seen !== null && seenAt === undefined)
    return invalid('"seen" must be a capture time, in ISO 8601 or in milliseconds since 1970');
  return { ...message, sequence: numberIn(sequence), seen: seenAt };
}
