import { expect, test } from "bun:test";
import { UdpLink } from "../../../../src/features/mavlink/link";
import { afterTest } from "../../../support/cleanup";
import { groundStation } from "../../../support/mavlink";
import { freePort } from "../../../support/network";
import { until } from "../../../support/processes";
import { FakeClock } from "../../core/rig";

async function opened(mode, port) {
  const clock = new FakeClock();
  const frames = [];
  const context = { clock, resolve: async (host) => host, receive: (frame) => frames.push(frame) };
  const link = new UdpLink(mode, { host: "127.0.0.1", port }, context);
  afterTest(() => link.close());
  await link.maintain();
  return { link, clock, frames };
}

test("with connect it hears its peer alone, and says so when that is silent", async () => {
  const station = await groundStation();
  const { link, clock, frames } = await opened("connect", Number(station.address.split(":")[1]));
  await clock.advance(10_000);
  expect(link.trouble).toContain(`hears nothing from ${station.address}`);
  link.peers[0].send(1, 100, { name: "HEARTBEAT", fields: {} });
  await station.next("HEARTBEAT", 0);
  (await groundStation({ to: { hostname: "127.0.0.1", port: link.socket.port } })).beatAsAutopilot(9);
  station.beat();
  await until(() => frames.length > 0, "the heartbeat");
  expect([frames.map(({ system }) => system), link.trouble]).toEqual([[255], undefined]);
});

test("with listen it keeps at most 16 peers, none for noise, and forgets the silent", async () => {
  const to = { hostname: "127.0.0.1", port: freePort() };
  const { link, clock, frames } = await opened("listen", to.port);
  (await groundStation({ to })).sendBytes("hello");
  (await groundStation({ to })).beat();
  await until(() => frames.length === 1, "the first");
  expect(link.peers).toHaveLength(1);
  for (let count = 0; count < 19; count++) (await groundStation({ to })).beat();
  await until(() => frames.length === 20, "the others");
  expect(link.peers).toHaveLength(16);
  expect((await opened("listen", to.port)).link.trouble).toContain("already in use");
  await clock.advance(10_000);
  await link.maintain();
  expect(link.peers).toEqual([]);
});
