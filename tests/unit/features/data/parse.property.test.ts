import { expect, test } from "bun:test";
import fc from "fast-check";
import { filesFor, messagesIn, parseExactly } from "../../../../src/api/data";
import { Message } from "../../../../src/features/data/bus";
import { UnitJoiner } from "../../../../src/features/data/klv";
import { Dropped, readCommand, readMessage } from "../../../../src/features/data/parse";
import { holds } from "../../../support/property";

const NOW = 1.8e12;
const fields = fc.record(
  {
    topic: fc.oneof(fc.constantFrom("joints", "position", "control", "__proto__"), fc.jsonValue()),
    data: fc.oneof(fc.jsonValue(), fc.record({ latitude: fc.double(), longitude: fc.jsonValue() })),
    time: fc.oneof(fc.constant(NOW), fc.jsonValue()),
    seen: fc.jsonValue(),
    sequence: fc.jsonValue(),
  },
  { requiredKeys: [] },
);
const texts = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.json(),
  fields.map((each) => JSON.stringify(each, null, 1)),
);

test("any text is dropped with a reason, or becomes one line that reads back the same", () => {
  holds(
    fc.property(texts, fc.constantFrom(readMessage, readCommand), (text, read) => {
      const message = read(text, NOW);
      if (message instanceof Dropped) return expect(message.message).toMatch(/^[^\n]{10,300}$/);
      const { topic, json, time = NOW } = message;
      const line = new Message(topic, json, time, 0).lineBy(0);
      expect(messagesIn(`${line}\n`)).toEqual([{ topic, data: JSON.parse(text).data, time }]);
    }),
  );
});

test("numbers stay as they were written, through a file too", () => {
  const data = '{"stamp":1798884000123456789,"speed":1.0,"far":1e999,"zero":-0}';
  const { json, time } = readMessage(`{"topic": "ros", "time": 1800000000000.0,\r\n"data": ${data}}`, NOW);
  const [{ data: read }] = messagesIn(new Message("ros", json, time, 0).lineBy(0), 0, parseExactly);
  expect([json, time, JSON.stringify(read)]).toEqual([data, NOW, data]);
});

test.each(
  [
    ["{'topic': 'a', 'data': 1}", "invalid", "no single quotes"],
    ['{"topic": "a", "data": NaN}', "invalid", "no NaN"],
    ['[{"topic": "a", "data": 1}]', "invalid", "an object"],
    ['{"topic": "=cmd", "data": 1}', "invalid", '"topic" must be'],
    ['{"topic": "a"}', "invalid", 'no "data"'],
    ['{"topic": "control", "data": "taken"}', "invalid", "daemon's own"],
    ['{"topic": "position", "data": {"lat": 1, "lon": 2}}', "invalid", '"latitude"'],
    ['{"topic": "a", "data": 1, "time": "1800000000000"}', "invalid", "a number"],
    ['{"topic": "a", "data": 1, "time": 1800000000.5}', "wrong_time", "behind the device's clock; give milliseconds"],
    ['{"topic": "a", "data": 1, "time": 1.8e18}', "wrong_time", "ahead of"],
    [`{"topic": "a", "data": ${"[".repeat(100)}${"]".repeat(100)}}`, "invalid", "nested"],
    [`{"topic": "a", "data": "${"é".repeat(9000)}"}`, "too_large", "16384 bytes"],
  ].map(([text, ...rest]) => [text.slice(0, 60), text, ...rest]),
)("%s is dropped", (_, text, reason, words) => {
  expect(readMessage(text, NOW)).toMatchObject({ reason, message: expect.stringContaining(words) });
});

test("a data file that is cut anywhere, or holds anything, gives its whole messages", () => {
  const lines = [1, 2, 3].map((time) => JSON.stringify({ topic: "a", data: "é}", time }));
  holds(
    fc.property(fc.nat(lines[0].length - 1), texts, (length, junk) => {
      const text = [lines[0], `x${junk.replaceAll("\n", "")}`, lines[1], lines[2].slice(0, length)].join("\n");
      expect(messagesIn(text, 10, parseExactly).map(({ time }) => time)).toEqual([11, 12]);
    }),
  );
});

test("the files for a range have the message of each topic that holds at any moment of it", () => {
  const message = fc.record({ topic: fc.constantFrom("a", "b", "c"), step: fc.integer({ min: 2, max: 50 }) });
  holds(
    fc.property(fc.array(fc.array(message, { minLength: 1 })), fc.nat(2000), fc.nat(300), (given, from, length) => {
      let now = 0;
      const files = given.map((some) => {
        const messages = some.map(({ topic, step }) => {
          now += step;
          return { topic, time: now };
        });
        const [{ time }] = messages;
        const topics = messages.map(({ topic }) => topic);
        return { messages, started: new Date(time).toISOString(), duration: (now - time) / 1000, topics };
      });
      const holding = (some, at) =>
        Object.fromEntries(
          some
            .flatMap(({ messages }) => messages.filter(({ time }) => time <= at))
            .map(({ topic, time }) => [topic, time]),
        );
      for (const at of [from, from + length])
        expect(holding(filesFor(files, from, from + length), at)).toEqual(holding(files, at));
    }),
  );
});

test("a KLV unit is joined from any packets, whatever came before them", () => {
  const packetOf = (timestamp, isLast, payload) =>
    Buffer.from([0x80, isLast ? 0xe0 : 0x60, 0, 0, 0, 0, 0, timestamp, 0, 0, 0, 0, ...payload]);
  const bytes = fc.uint8Array({ maxLength: 60 });
  holds(
    fc.property(fc.array(bytes), fc.array(bytes), (junk, parts) => {
      const joiner = new UnitJoiner();
      for (const packet of [...junk, packetOf(1, false, [1])]) joiner.push(packet);
      const all = [Buffer.from("060e2b34", "hex"), ...parts];
      const results = all.map((part, index) => joiner.push(packetOf(2, index === parts.length, part)));
      expect(results.filter(Boolean)).toEqual([Buffer.concat(all)]);
    }),
  );
});
