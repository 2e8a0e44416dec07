import { expect, test } from "bun:test";
import { startDaemon } from "../support/daemon";
import { until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";
import { rawConnection, rawRequest } from "../support/tcp";

const TOKENS = { view_token: "look-4f9a1c", admin_token: "steer-77b2e0" };

/** Gives how many times `attempt` was answered before the first 429. */
async function attemptsAllowed(attempt) {
  let count = 0;
  while (count < 2000 && (await attempt(count)).status !== 429) count++;
  return count;
}

/** The allowance grows back, so this uses up what has, and then asks. */
function refusedWhileUsedUp(guess, ask) {
  return until(async () => {
    await attemptsAllowed(guess);
    return ask();
  }, "a refusal");
}

test("an oversized URL, head or body is refused, and the next request is served", async () => {
  const daemon = await startDaemon();
  expect((await daemon.get(`/version?${"a".repeat(4000)}`)).status).toBe(200);
  expect((await daemon.get(`/version?${"a".repeat(4100)}`)).status).toBe(414);
  const post = ["POST /dev/virtualcamera HTTP/1.1", "Host: localhost"];
  expect((await rawRequest(daemon.port, ...post, `Cookie: ${"a".repeat(17 << 10)}`)).status).toBe(431);
  expect((await rawRequest(daemon.port, ...post, `Content-Length: ${257 << 10}`)).status).toBe(413);
  const chunked = ["Transfer-Encoding: chunked", "", (257 << 10).toString(16), " ".repeat(257 << 10), "0"];
  expect((await rawRequest(daemon.port, ...post, ...chunked)).status).toBe(413);
  const padded = '{"command": "STATUS"}'.padEnd(256 << 10);
  expect((await daemon.post("/dev/virtualcamera", { body: padded })).status).toBe(200);
  expect(daemon.stderr).not.toContain("error");
});

test("a caller who guesses tokens is slowed by every server, and nobody else is", async () => {
  const daemon = await startDaemon({ api: TOKENS });
  const withToken = (token, options) => daemon.get(`/api/v1/status?token=${token}`, options);
  expect((await withToken(TOKENS.view_token)).status).toBe(200);
  const guess = (count) => withToken(`guess${count}`);
  expect(await attemptsAllowed(guess)).toBeWithin(300, 2000);

  await refusedWhileUsedUp(guess, async () => {
    const { status } = await rawRequest(daemon.rtspPort, `DESCRIBE ${daemon.rtspUrl}?token=x RTSP/1.0`, "CSeq: 1");
    return status === 503;
  });
  expect((await withToken(TOKENS.view_token)).status).toBe(200);
  expect((await fetch(`http://10.99.0.1:${daemon.port}/api/v1/sessions?token=${TOKENS.admin_token}`)).status).toBe(200);
  await until(async () => (await withToken(TOKENS.admin_token)).status === 200, "the allowance to return");
});

test("a caller who guesses ids is slowed, and keeps its own session", async () => {
  const daemon = await startDaemon();
  const viewer = await receiver();
  const id = await daemon.join(viewer.port);
  expect(await attemptsAllowed((count) => daemon.post(`/stop?id=${count + 1}`))).toBeWithin(300, 2000);
  expect((await daemon.post(`/alive?id=${id}`)).status).toBe(200);
  await viewer.more();
});

test("connections that say nothing, or never finish a request, are closed while a viewer goes on", async () => {
  const daemon = await startDaemon();
  const viewer = await receiver();
  await daemon.join(viewer.port);
  const silent = [
    rawConnection(daemon.port),
    rawConnection(daemon.port, "GET /version HTTP/1.1\r\nHost: localhost\r\n\r\n"),
    rawConnection(daemon.rtspPort),
  ];
  const dripping = [
    rawConnection(daemon.port, "GET /version HTTP/1.1\r\nCookie: "),
    rawConnection(daemon.port, "POST /dev/virtualcamera HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999\r\n\r\n"),
    rawConnection(daemon.rtspPort, "OPTIONS * RTSP/1.0\r\nCookie: "),
  ];
  const open = () => [...silent, ...dripping].map(({ closed }) => !closed);
  await until(
    () => {
      for (const { socket, closed } of dripping) if (!closed) socket.write("a");
      return !open().includes(true);
    },
    () => `the connections to close: ${open()}`,
    45_000,
  );
  await viewer.more();
  expect(gapsIn(viewer.packets)).toEqual([]);
});
