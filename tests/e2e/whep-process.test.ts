import { expect, test } from "bun:test";
import { successFor } from "../../src/features/webrtc/child/stun";
import { framesDecode, openPage, startBrowser } from "../support/browser";
import { afterTest } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";
import { descriptorsOf } from "../support/usage";
import { postOffer } from "../support/whep";

test("a crash of the WebRTC process costs other viewers nothing, is shown, and the page comes back by itself", async () => {
  const daemon = await startDaemon();
  const other = await receiver();
  await daemon.join(other.port);
  const page = await openPage(await startBrowser(), daemon.url);
  await framesDecode(page);
  const crashed = daemon.webrtcProcess();
  process.kill(crashed, "SIGKILL");
  await other.moreFrames(10);
  expect((await daemon.get("/api/v1/status")).body.warnings).toEqual([
    expect.stringMatching(/WebRTC process was killed by SIGKILL/),
  ]);
  await until(() => ![undefined, crashed].includes(daemon.webrtcProcess()), "a new process", 30_000);
  await framesDecode(page);
  expect([gapsIn(other.packets), (await daemon.stream()).restarts]).toEqual([[], 0]);
}, 60_000);

test.each(["::", "0.0.0.0"])(
  "with bind = %s, a browser on IPv4 gets real addresses and a picture",
  async (bind) => {
    const daemon = await startDaemon({ api: { bind } });
    const { body } = await postOffer(daemon);
    expect(body).toContain(` 10.99.0.1 ${daemon.port} typ host`);
    expect(body).not.toContain(` ${bind} ${daemon.port} typ host`);
    await framesDecode(await openPage(await startBrowser(), daemon.url));
  },
  60_000,
);

test("a STUN server's answer becomes a candidate, and datagrams from strangers take no socket", async () => {
  const mock = await Bun.udpSocket({
    hostname: "127.0.0.1",
    socket: {
      data: (socket, request, port, address) =>
        socket.send(successFor(request.subarray(8, 20), { address: "192.0.2.7", port: 4242 }, "unused"), port, address),
    },
  });
  afterTest(() => mock.close());
  const daemon = await startDaemon({ webrtc: { ice_servers: `stun:127.0.0.1:${mock.port}` } });
  const { body } = await postOffer(daemon);
  expect(body).toContain("192.0.2.7 4242 typ srflx");

  const before = descriptorsOf(daemon.webrtcProcess());
  const username = Buffer.from(`${body.match(/ice-ufrag:(\S+)/)[1]}:abc`.padEnd(12, "x"));
  const check = Buffer.concat([Buffer.from(`000100102112a442${"00".repeat(12)}0006000c`, "hex"), username]);
  for (let count = 0; count < 20; count++)
    for (const packet of [check, "hello"]) (await receiver()).socket.send(packet, daemon.port, "127.0.0.1");
  expect((await postOffer(daemon)).status).toBe(201);
  expect(descriptorsOf(daemon.webrtcProcess())).toBeLessThan(before + 5);
});
