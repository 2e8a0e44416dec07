import { expect, test } from "bun:test";
import fc from "fast-check";
import { MAX_BODY_BYTES, MAX_HEAD_BYTES, Parser } from "../../../../src/features/rtsp/parser";
import { encodeReply } from "../../../../src/features/rtsp/reply";
import { readTransports } from "../../../../src/features/rtsp/transport";
import { readUrl } from "../../../../src/features/rtsp/url";
import { holds } from "../../../support/property";

const request = fc
  .record({
    method: fc.constantFrom("OPTIONS", "DESCRIBE", "SETUP", "PLAY", "GET_PARAMETER"),
    url: fc.constantFrom("*", "rtsp://rig/stream", "rtsp://[::1]:8554/left?token=a/trackID=1"),
    headers: fc.dictionary(fc.constantFrom("CSeq", "SESSION", "transport"), fc.stringMatching(/^[!-~]{1,30}$/)),
    body: fc.uint8Array({ maxLength: 40 }),
    newline: fc.constantFrom("\r\n", "\n"),
  })
  .map(({ method, url, headers, body, newline }) => {
    const all = Object.entries({ ...headers, "Content-Length": String(body.length) });
    const head = [`${method} ${url} RTSP/1.0`, ...all.map((header) => header.join(": ")), "", ""].join(newline);
    const read = new Map(all.map(([name, value]) => [name.toLowerCase(), value]));
    return {
      bytes: Buffer.concat([Buffer.from(head), body]),
      message: { kind: "request", method, url, headers: read, bodyLength: body.length },
    };
  });

const interleaved = fc.tuple(fc.nat(255), fc.uint8Array({ maxLength: 300, size: "max" })).map(([channel, packet]) => ({
  bytes: Buffer.from([0x24, channel, packet.length >> 8, packet.length & 255, ...packet]),
  message: { kind: "interleaved", channel, packet: Buffer.from(packet) },
}));

const conversation = fc.array(fc.oneof(request, interleaved), { minLength: 1, maxLength: 6 });
const cuts = fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1 });

function readInPieces(bytes, sizes) {
  const parser = new Parser();
  const messages = [];
  for (let [at, index] = [0, 0]; at < bytes.length; index++) {
    const end = at + sizes[index % sizes.length];
    messages.push(...parser.push(bytes.subarray(at, end)));
    at = end;
  }
  return messages;
}

test("messages read the same wherever the stream is split", () => {
  holds(
    fc.property(conversation, cuts, (sent, sizes) => {
      const bytes = Buffer.concat(sent.map((each) => each.bytes));
      expect(readInPieces(bytes, sizes)).toEqual(sent.map(({ message }) => message));
    }),
  );
});

test("damaged input reads the same in pieces as whole, ends at the first fault, and cannot add a line to a reply", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(0, 10, 13, 32, 36, 58))));
  holds(
    fc.property(conversation, cuts, damage, (sent, sizes, changes) => {
      const bytes = Buffer.concat(sent.map((each) => each.bytes));
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      const messages = readInPieces(bytes, sizes);
      expect(messages).toEqual(new Parser().push(bytes));
      expect(messages.slice(0, -1).map(({ kind }) => kind)).not.toContain("broken");
      for (const value of messages.flatMap(({ headers }) => [...(headers?.values() ?? [])])) {
        expect(
          encodeReply({ status: 400, reason: value }, value)
            .toString("latin1")
            .split(/[\r\n]+/),
        ).toHaveLength(4);
      }
    }),
  );
});

test("an endless head, and a large body, are refused", () => {
  const parser = new Parser();
  const endless = Array.from({ length: 100 }, () => parser.push(Buffer.alloc(MAX_HEAD_BYTES / 10, "A"))).flat();
  expect(endless).toMatchObject([{ kind: "broken", status: 400 }]);
  expect(parser.buffered).toBe(0);
  const large = Buffer.from(`PLAY * RTSP/1.0\r\nContent-Length: ${MAX_BODY_BYTES + 1}\r\n\r\n`);
  expect(new Parser().push(large)).toMatchObject([{ kind: "broken", status: 413 }]);
});

test("any Transport header gives only ports and channels that exist", () => {
  const words = ["RTP/AVP", "RTP/AVP/TCP", ";", ",", "-", ";client_port=", ";interleaved=", "0", "255", "65535", "7"];
  holds(
    fc.property(fc.array(fc.oneof(fc.constantFrom(...words), fc.string({ maxLength: 2 }))), (parts) => {
      for (const { ports = [], channels = [] } of readTransports(`RTP/AVP${parts.join("")}`)) {
        expect(ports.filter((port) => !(port >= 1 && port <= 65_535))).toEqual([]);
        expect(channels.filter((channel) => !(channel >= 0 && channel <= 255))).toEqual([]);
      }
    }),
  );
});

test("the track and the token are found, whichever of them the client puts first", () => {
  holds(
    fc.property(fc.string({ minLength: 1 }), fc.nat(7), (token, track) => {
      const base = "rtsp://rig:8554/left";
      const query = `?token=${encodeURIComponent(token)}`;
      const wanted = { origin: "rtsp://rig:8554", stream: "left", token, track, keepsTimestamps: false };
      expect(readUrl(`${base}${query}/trackID=${track}`)).toEqual(wanted);
      expect(readUrl(`${base}/trackID=${track}${query}`)).toEqual(wanted);
    }),
  );
});
