import { expect, test } from "bun:test";
import { startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";
import { rtspClient } from "../support/rtsp";
import { rawConnection } from "../support/tcp";
import { descriptorsOf } from "../support/usage";
import { postOffer } from "../support/whep";

test("a flood of requests, and hundreds of half-open connections, cost running viewers no packet", async () => {
  const daemon = await startDaemon();
  const overUdp = await receiver();
  const overTcp = await rtspClient(daemon);
  await daemon.join(overUdp.port);
  await overTcp.play();
  const baseline = descriptorsOf(daemon.pid);
  const stuck = Array.from({ length: 400 }, () => [
    rawConnection(daemon.port, "POST /start?port=5000 HTTP/1.1\r\nHost: x\r\nContent-Le"),
    rawConnection(daemon.rtspPort, "DESCRIBE rtsp://x/stream RTSP/1.0\r\nCSe"),
  ]).flat();
  const paths = ["/api/v1/status", "/info", "/metrics", "/", "/stream.sdp?port=5000", "/nothing"];
  const flood = async (_, index) => {
    const path = paths[index % paths.length];
    for (let count = 0; count < 150; count++)
      expect((await daemon.get(path)).status).toBe(path === "/nothing" ? 404 : 200);
  };
  await Promise.all(Array.from({ length: 36 }, flood));
  expect((await (await rtspClient(daemon)).play()).status).toBe(200);
  await Promise.all([overUdp.more(), overTcp.more()]);
  expect([overUdp.packets, overTcp.channel(0)].flatMap(gapsIn)).toEqual([]);
  for (const { socket } of stuck) socket.destroy();
  await until(() => descriptorsOf(daemon.pid) < baseline + 50, "the connections to be closed");
});

test("a low descriptor limit gives 503 with the fix from every server, and room comes back", async () => {
  const wrap = (command) => ["prlimit", "--nofile=96:96", ...command];
  const daemon = await startDaemon({ main: { max_clients: 500 } }, { wrap });
  const steady = await receiver();
  await daemon.join(steady.port);
  const replies = [];
  for (let count = 0; count < 60; count++) replies.push(await daemon.post(`/start?port=${freePort()}`));
  const admitted = replies.filter(({ status }) => status === 200);
  expect(admitted.length).toBeWithin(5, 40);
  for (const { status, body } of replies.slice(admitted.length))
    expect(`${status} ${body}`).toMatch(/^503 .*LimitNOFILE/);
  expect((await (await rtspClient(daemon)).play(freePort())).line).toMatch(/503 .*LimitNOFILE/);

  // Idle connections would be shed. These have a request in progress.
  const head = "POST /dev/virtualcamera HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n";
  const busy = Array.from({ length: 60 }, () => rawConnection(daemon.port, head));
  await until(() => descriptorsOf(daemon.pid) === 96, "the last descriptors to go");
  const refusal = (message) => ({ status: 503, body: { error: { message: expect.stringMatching(message) } } });
  expect(await daemon.get("/api/v1/streams/stream/snapshot.jpg")).toMatchObject(refusal(/too many open files/i));
  expect(await postOffer(daemon)).toMatchObject(refusal(/LimitNOFILE/));
  for (const { socket } of busy) socket.destroy();

  for (const { body } of admitted) await daemon.post(`/stop?id=${body}`);
  await until(() => descriptorsOf(daemon.pid) < 50, "descriptors to be freed");
  const next = await receiver();
  await daemon.join(next.port);
  await next.more();
  expect((await postOffer(daemon)).status).toBe(201);
  expect(gapsIn(steady.packets)).toEqual([]);
  expect(daemon.stderr).not.toContain("a bug");
});
