import { expect, test } from "bun:test";
import { connect } from "node:net";
import fc from "fast-check";
import { startDaemon } from "../support/daemon";
import { requireIsolation } from "../support/network";
import { holds } from "../support/property";

const TOKEN = "a-token-for-the-fuzzer";
const REPLY_TIMEOUT_MS = 20_000;

const ODD = [
  "",
  " ",
  "0",
  "-1",
  "65536",
  "2147483648",
  "1e3",
  "0x10",
  "null",
  "..",
  "__proto__",
  "constructor",
  "é",
  "\0",
];
const odd = fc.oneof(fc.constantFrom(...ODD, "9".repeat(400), "a".repeat(5000)), fc.string({ unit: "binary" }));
const escaped = fc.oneof(odd.map(encodeURIComponent), fc.constantFrom("%", "%zz", "%c3", "%ed%a0%80", "%2f", "+"));
const mostly = (...likely) => fc.oneof({ weight: 3, arbitrary: fc.constantFrom(...likely) }, escaped);

/** `LIVE` becomes the latest session's id. No value of `client` is an address beyond loopback. */
const PARAMETERS = {
  port: mostly("40000", "40001", "40002", "65535"),
  id: mostly("LIVE", "1"),
  stream: mostly("stream", "tone", "broken"),
  control: mostly("encoder.bitrate", "slate.text", "videotestsrc0.pattern"),
  client: fc.constantFrom(
    "127.0.0.1",
    "127.0.0.2",
    "::1",
    "[::1]",
    "::ffff:127.0.0.1",
    "::1%25lo",
    "127.0.0.1/8",
    "",
    "%",
    "x",
  ),
};
const HEADERS = {
  Authorization: ["Bearer", "Bearer x", "Basic", "Basic !!!", "Basic Og==", "Digest a=b", "Bearer \xff"],
  Origin: ["null", "http://", "http://localhost", "\xe9"],
  Host: ["", "[", "[::1", "a b", "a:b:c", "localhost:99999", "\xe9", "a/b?c#d", "%"],
  "Content-Type": ["application/json", "application/sdp", "multipart/form-data", "text/plain; charset=x", ";"],
  "Access-Control-Request-Method": ["PUT"],
  "X-Forwarded-For": ["unknown"],
  Range: ["bytes=9-1"],
  Cookie: ["=;%"],
};
const header = fc.constantFrom(
  ...Object.entries(HEADERS).flatMap(([name, values]) => values.map((value) => [name, value])),
);
const json = fc.oneof(odd, fc.jsonValue(), fc.integer({ min: 1, max: 5000 }), fc.constantFrom("ball", "snow"));
const commands = fc.constantFrom("INIT", "START_STREAM", "START_STREAM", "STOP_STREAM", "STATUS");
const body = fc.oneof(
  odd,
  json.map((value) => JSON.stringify({ value })),
  fc.oneof(commands, json).map((command) => JSON.stringify({ command })),
  fc.constantFrom("command", "value").map((key) => `{"${key}":${"[".repeat(50_000)}${"]".repeat(50_000)}}`),
  fc.constantFrom("v=0\r\n", "v=0\r\nm=video 9 UDP/TLS/RTP/SAVPF 96\r\na=rtpmap:96 H264/90000\r\n"),
);

function requestsTo(template, method, { parameters = [] }) {
  const values = Object.fromEntries(parameters.map(({ name }) => [name, PARAMETERS[name] ?? escaped]));
  const requiredKeys = parameters.flatMap(({ name, in: place }) => (place === "path" || name === "port" ? name : []));
  const target = fc.record(values, { requiredKeys }).map((given) => {
    const query = Object.entries(given).filter(([name]) => !template.includes(`{${name}}`));
    return `${template.replace(/\{(\w+)\}/g, (_, name) => given[name])}?${query.map((pair) => pair.join("=")).join("&")}`;
  });
  return fc.record({
    method: fc.oneof(
      { weight: 6, arbitrary: fc.constant(method.toUpperCase()) },
      fc.constantFrom("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"),
    ),
    target,
    headers: fc.oneof(fc.constant([]), fc.array(header, { maxLength: 2 })),
    body,
  });
}

/** Over a bare socket, since fetch would tidy the request. Gives the reply's first piece, or none if it was cut. */
function send(port, { method, target, headers, body }) {
  const all = { Host: "localhost", Authorization: `Bearer ${TOKEN}`, ...Object.fromEntries(headers) };
  const lines = Object.entries({ ...all, "Content-Length": Buffer.byteLength(body) }).map((pair) => pair.join(": "));
  const socket = connect(port, "127.0.0.1").setTimeout(REPLY_TIMEOUT_MS);
  socket.write(
    Buffer.concat([
      Buffer.from([`${method} ${target} HTTP/1.1`, ...lines, "", ""].join("\r\n"), "latin1"),
      Buffer.from(body),
    ]),
  );
  return new Promise((resolve, reject) => {
    socket.on("data", (data) => resolve(String(data))).on("timeout", () => reject(new Error("no answer")));
    socket.on("error", () => resolve("")).on("close", () => resolve(""));
  }).finally(() => socket.resetAndDestroy());
}

test("no request to any route crashes the daemon, hangs, or gets a 500", async () => {
  requireIsolation();
  const daemon = await startDaemon({
    main: {
      pipeline: `videotestsrc is-live=true ! video/x-raw,format=I420,width=160,height=120 ! textoverlay name=slate
        ! x264enc name=encoder tune=zerolatency key-int-max=10 ! rtph264pay`,
      controls: "encoder.bitrate, slate.text, videotestsrc0.pattern",
      keepalive: 1,
    },
    "stream.tone": { pipeline: "audiotestsrc is-live=true ! opusenc ! rtpopuspay" },
    "stream.broken": { pipeline: "filesrc location=absent ! h264parse ! rtph264pay", linger: 0 },
    api: { admin_token: TOKEN, allow_targets: "127.0.0.0/8, ::1/128" },
  });
  const { paths } = (await daemon.get("/api/v1/openapi.json")).body;
  const requests = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => requestsTo(path, method, operation)),
  );
  let live = "1";
  const statuses = new Set();
  await holds(
    fc.asyncProperty(fc.oneof(...requests), async (request) => {
      const logged = daemon.stderr.length;
      const reply = await send(daemon.port, { ...request, target: request.target.replace("LIVE", live) });
      const status = Number(reply.split(" ")[1]);
      statuses.add(status);
      if (status === 200 && request.target.startsWith("/start")) live = reply.match(/\d+$/)?.[0] ?? live;
      expect(status < 500 || status === 503).toBe(true);
      expect(daemon.stderr.slice(logged)).not.toMatch(/a bug|request failed|crashed/);
    }),
    600,
  );
  expect([...statuses]).toEqual(expect.arrayContaining([200, 400, 404, 405]));
  expect((await daemon.get("/version")).status).toBe(200);
  expect(daemon.stderr).not.toContain(TOKEN);
});
