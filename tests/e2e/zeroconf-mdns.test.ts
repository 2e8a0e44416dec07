import { expect, test } from "bun:test";
import { appendFileSync } from "node:fs";
import { avahiBrowser } from "../support/avahi";
import { afterTest } from "../support/cleanup";
import { startDevice } from "../support/device";
import { otherHost, shell } from "../support/network";
import { printed } from "../support/output";
import { BINARY, must, start, until } from "../support/processes";
import { receiver } from "../support/receiver";
import { LOOPING_NAME } from "../unit/features/discovery/samples";

const MDNS = "[discovery]\nbackend = mdns\n";
const announced = (device) => printed(device, "announced as");
const discover = async () => JSON.parse(await must([BINARY, "discover", "--json"]));

test("a browser that comes later resolves the device, and sees it leave on SIGTERM", async () => {
  const host = await otherHost();
  const device = startDevice(host, `${MDNS}name = Rig v1.2 é\n`);
  await announced(device);
  const browser = await avahiBrowser();
  await browser.sees((found) => found.length === 1, "the device");
  const [{ txt, ...service }] = browser.services();
  expect(service).toMatchObject({ name: "Rig v1.2 é", address: host.address, port: 9918 });
  for (const pair of [/"api=0\.1"/, /"streams=stream"/, /"id=\w{16}"/]) expect(txt).toMatch(pair);
  expect(await must(browser.inside(["avahi-browse", "-ptr", "_rtsp._tcp"]))).toContain(`;${host.address};8554;`);

  device.kill("SIGTERM");
  await browser.sees((found) => found.length === 0, "the goodbye");
  expect(await device.exited).toBe(0);
});

test("a device that boots with no network is found once it has one, and again when its address changes", async () => {
  const host = await otherHost();
  const browser = await avahiBrowser();
  await host.shell("ip address flush dev eth0; ip link set eth0 down");
  await announced(startDevice(host, MDNS));
  await host.shell(`ip address add ${host.address}/24 dev eth0; ip link set eth0 up`);
  await browser.sees(([found]) => found?.address === host.address, "the device");

  const moved = host.address.replace(/2$/, "9");
  await host.shell(`ip address flush dev eth0; ip address add ${moved}/24 dev eth0`);
  const resolve = () => must(browser.inside(["avahi-resolve", "-4", "--name", browser.services()[0].hostName]));
  await until(async () => (await resolve()).includes(moved), "the new address");
  expect(await discover()).toMatchObject([{ name: "Ros3D Streaming", addresses: [moved] }]);
});

test("two copies of one image that start together get different names", async () => {
  const hosts = [await otherHost(), await otherHost()];
  await shell(
    `ip link add switch0 type bridge mcast_snooping 0; ip address add 10.78.0.1/24 dev switch0; ip link set switch0 up`,
  );
  afterTest(() => shell("ip link delete switch0"));
  for (const [index, host] of hosts.entries()) {
    await shell(`ip address flush dev ${host.link}; ip link set ${host.link} master switch0`);
    await host.shell(`ip address flush dev eth0; ip address add 10.78.0.${index + 2}/24 dev eth0`);
  }
  const browser = await avahiBrowser();
  for (const host of hosts) startDevice(host, MDNS);
  await browser.sees((found) => found.length === 2, "both devices");
  const found = await discover();
  expect(found.map(({ name }) => name)).toEqual(["Ros3D Streaming", "Ros3D Streaming #2"]);
  expect(found.flatMap(({ addresses }) => addresses).sort()).toEqual(["10.78.0.2", "10.78.0.3"]);
});

test("after malformed packets the device still answers, also to a plain resolver", async () => {
  const host = await otherHost();
  await announced(startDevice(host, MDNS));
  const replies = [];
  const socket = await Bun.udpSocket({
    hostname: host.gateway,
    socket: { data: (_socket, reply) => replies.push(reply) },
  });
  afterTest(() => socket.close());
  socket.setMulticastInterface(host.gateway);
  const query = Buffer.concat([
    Buffer.from("123400000001000000000000", "hex"),
    Buffer.from("\x05_http\x04_tcp\x05local\0\0\x0c\0\x01"),
  ]);
  for (const packet of [LOOPING_NAME, Buffer.of(1), Buffer.alloc(1400, 0xff), query.subarray(0, 20), query]) {
    socket.send(packet, 5353, "224.0.0.251");
  }
  const reply = await until(() => replies[0], "a reply");
  expect(reply.readUInt16BE()).toBe(0x1234);
  expect(reply.includes("Ros3D Streaming")).toBe(true);
});

test("a daemon bound to loopback is found on its own machine only", async () => {
  const host = await otherHost();
  await announced(startDevice(host, "[api]\nbind = 127.0.0.1\n"));
  const [outside, inside] = await Promise.all([discover(), must(host.inside([BINARY, "discover"]))]);
  expect(outside).toEqual([]);
  expect(inside).toMatch(/^Ros3D Streaming +127\.0\.0\.1:9918 +8554 +stream +\w{16}$/m);
});

test("a reload announces new streams and a new name under the same id, and can end the announcement", async () => {
  const host = await otherHost();
  const browser = await avahiBrowser();
  const device = startDevice(host, MDNS);
  await browser.sees((found) => found.length === 1, "the device");
  const [id] = browser.services()[0].txt.match(/id=\w+/);
  const reload = (more) => {
    appendFileSync(device.file, more);
    device.kill("SIGHUP");
  };
  reload("name = Rig\n[stream.right]\npipeline = videotestsrc ! jpegenc ! rtpjpegpay\n");
  await browser.sees((found) => found.length === 1 && found[0].name === "Rig", "the new name alone");
  for (const pair of [id, "streams=stream,right"]) expect(browser.services()[0].txt).toContain(pair);
  reload("[discovery]\nenabled = false\n");
  await browser.sees((found) => found.length === 0, "the goodbye");
});

test("a device that cannot have the mDNS port streams all the same", async () => {
  const host = await otherHost();
  const holder = start(host.inside(["socat", "-d", "-d", "-u", "UDP4-RECV:5353", "/dev/null"]));
  await printed(holder, "starting data transfer loop");
  await printed(startDevice(host, MDNS), "cannot announce on eth0");
  const viewer = await receiver({ hostname: host.gateway });
  expect((await fetch(`http://${host.address}:9918/start?port=${viewer.port}`, { method: "POST" })).status).toBe(200);
  await viewer.more();
});
