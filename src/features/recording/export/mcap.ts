/** One part of an export as an MCAP: each stream's video, and every message, by their capture times. */
import type { FileHandle } from "node:fs/promises";
import { McapWriter } from "@mcap/core";
import { belongsTo, type DataMessage, inForce, keyOf } from "../../../api/data";
import type { Range } from "../footage/times";
import { DIALECTS, type Dialect, type DialectName, nanosecondsOf, type Schema } from "./mcap-dialects";
import { picturesOf } from "./mcap-video";
import type { RecordedMessages } from "./messages";
import type { Workshop } from "./movies";
import { type Reel, rangeOf } from "./plan";

interface Item {
  /** Tells its channel from the others. */
  key: string;
  topic: string;
  schema(): Schema;
  time: number;
  /** Earlier than `time` for a message that merely still holds where the footage begins. */
  sentAt: number;
  bytes: Uint8Array;
}

async function* videoOf(reel: Reel, dialect: Dialect, { spool, onEncoding }: Workshop): AsyncGenerator<Item> {
  const { stream } = reel;
  const channel = { key: `${stream} (video)`, topic: `/${stream}/video`, schema: () => dialect.videoSchema };
  for await (const picture of picturesOf(reel, `${spool}.${stream}`, onEncoding))
    yield { ...channel, time: picture.time, sentAt: picture.time, bytes: dialect.video(stream, picture) };
}

async function* dataOf(recorded: RecordedMessages, range: Range, dialect: Dialect): AsyncGenerator<Item> {
  const names = recorded.namesIn(range);
  const itemOf = (message: DataMessage): Item => {
    const { data, time } = message;
    const key = keyOf(message);
    const topic = names.get(key) ?? key;
    const schema = (): Schema => dialect.dataSchema(topic, data);
    return { key, topic, schema, time: Math.max(time, range.from), sentAt: time, bytes: dialect.data(data) };
  };
  const holding = new Map<string, DataMessage>();
  function* takeHolding(): Generator<Item> {
    yield* inForce(holding).values().map(itemOf);
    holding.clear();
  }
  for await (const message of recorded.read(range)) {
    if (message.time < range.from) holding.set(keyOf(message), message);
    else if (belongsTo(range.to, message.time)) yield* [...takeHolding(), itemOf(message)];
  }
  yield* takeHolding();
}

async function* byTime(sources: AsyncGenerator<Item>[]): AsyncGenerator<Item> {
  const heads = new Map<AsyncGenerator<Item>, Item>();
  const advance = async (source: AsyncGenerator<Item>): Promise<void> => {
    const { value } = await source.next();
    if (value) heads.set(source, value);
    else heads.delete(source);
  };
  for (const source of sources) await advance(source);
  while (heads.size > 0) {
    const [source, item] = heads.entries().reduce((a, b) => (b[1].time < a[1].time ? b : a));
    yield item;
    await advance(source);
  }
}

export async function writeMcap(
  file: FileHandle,
  reels: Reel[],
  recorded: RecordedMessages,
  name: DialectName,
  workshop: Workshop,
): Promise<void> {
  const dialect = DIALECTS[name];
  let position = 0n;
  const write = (bytes: Uint8Array): Promise<void> => {
    position += BigInt(bytes.length);
    return file.appendFile(bytes);
  };
  const writer = new McapWriter({ writable: { position: () => position, write } });
  await writer.start({ profile: dialect.profile, library: "ros3d-stream" });
  const channels = new Map<string, { channelId: number; sequence: number }>();
  const topics = new Set<string>();
  const register = async ({ topic: wanted, schema }: Item): Promise<number> => {
    const { text, ...facts } = schema();
    const schemaId = await writer.registerSchema({ ...facts, data: Buffer.from(text) });
    let topic = dialect.topicOf(wanted);
    for (let count = 2; topics.has(topic); count++) topic = `${dialect.topicOf(wanted)}_${count}`;
    topics.add(topic);
    const metadata = new Map(name === "ros2" ? [["offered_qos_profiles", ""]] : []);
    return writer.registerChannel({ topic, schemaId, messageEncoding: dialect.encoding, metadata });
  };
  const videos = reels.flatMap((reel) => (reel.run ? [videoOf(reel, dialect, workshop)] : []));
  // The data comes first, so that what held at the first frame is there before it.
  for await (const item of byTime([dataOf(recorded, rangeOf(reels), dialect), ...videos])) {
    const channel = channels.get(item.key) ?? { channelId: await register(item), sequence: 0 };
    channels.set(item.key, { ...channel, sequence: channel.sequence + 1 });
    const times = { logTime: nanosecondsOf(item.time), publishTime: nanosecondsOf(item.sentAt) };
    await writer.addMessage({ ...channel, ...times, data: item.bytes });
  }
  await writer.end();
}
