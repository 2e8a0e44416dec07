import { expect, test } from "bun:test";
import fc from "fast-check";
import { loginsFor } from "../../../../src/media/camera/login";
import { ReplyParser } from "../../../../src/media/camera/replies";
import { holds } from "../../../support/property";

const reply = fc
  .tuple(fc.integer({ min: 100, max: 599 }), fc.string(), fc.constantFrom("\r\n", "\n"))
  .map(([status, body, newline]) => ({
    bytes: Buffer.from(
      [`RTSP/1.0 ${status} Words`, "no header", `content-LENGTH : ${body.length}`, "", body].join(newline),
    ),
    read: [
      { kind: "reply", status, reason: "Words", headers: new Map([["content-length", [`${body.length}`]]]), body },
    ],
  }));
const interleaved = fc.tuple(fc.nat(255), fc.uint8Array({ maxLength: 300, size: "max" })).map(([channel, rest]) => {
  const packet = Buffer.of(0x80, ...rest);
  return {
    bytes: Buffer.of(0x24, channel, packet.length >> 8, packet.length, ...packet),
    read: [{ kind: "interleaved", channel, packet }],
  };
});
const request = fc.constant({
  bytes: Buffer.from("GET_PARAMETER * RTSP/1.0\r\nCSeq: 7\r\n\r\n"),
  read: [{ kind: "request", headers: new Map([["cseq", ["7"]]]) }],
});
const junk = fc
  .constantFrom("\r\n", "\0\0\0", "$\0\0\0\0\0", "ERROR at 3\n")
  .map((text) => ({ bytes: Buffer.from(text), read: [] }));

test("messages are read alike however they are cut, and whatever lies between them", () => {
  holds(
    fc.property(
      fc.array(fc.oneof(reply, interleaved, request, junk)),
      fc.integer({ min: 1, max: 400 }),
      (sent, size) => {
        const bytes = Buffer.concat(sent.map((each) => each.bytes));
        const parser = new ReplyParser();
        const read = [];
        for (let at = 0; at < bytes.length; at += size) read.push(...parser.push(bytes.subarray(at, at + size)));
        expect(read).toEqual(sent.flatMap((each) => each.read));
      },
    ),
  );
});

test("a head that never ends is given up, and what follows is read", () => {
  const parser = new ReplyParser();
  parser.push(Buffer.from(`RTSP/1.0 200 OK\r\n${"a: b\r\n".repeat(4000)}`));
  expect(parser.push(Buffer.of(0x24, 0, 0, 1, 0x80))).toMatchObject([{ kind: "interleaved" }]);
});

test("a digest is that of RFC 2069's rule, the strongest comes first, and Basic never follows one", () => {
  const headers = [
    'Basic realm="a, b", Digest realm="a, b", nonce="n"',
    'Digest algorithm=SHA-256, realm="r", nonce="n"',
  ];
  const { logins, offered } = loginsFor(headers, { user: 'o"p', password: "heron" });
  expect([logins.map(({ name }) => name), offered]).toEqual([
    ["Digest SHA-256", "Digest MD5"],
    ["Basic", "Digest MD5", "Digest SHA-256"],
  ]);
  const md5 = (text) => Bun.MD5.hash(text, "hex");
  const response = md5(`${md5('o"p:a, b:heron')}:n:${md5("PLAY:rtsp://a")}`);
  expect(logins[1].authorize("PLAY", "rtsp://a")).toBe(
    `Digest username="o\\"p", realm="a, b", nonce="n", uri="rtsp://a", response="${response}"`,
  );
});
