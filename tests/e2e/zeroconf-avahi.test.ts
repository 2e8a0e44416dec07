import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { avahiBrowser, privateMachine } from "../support/avahi";
import { startDevice } from "../support/device";
import { otherHost } from "../support/network";
import { printed } from "../support/output";
import { BINARY, childrenOf, isRunning, must, until } from "../support/processes";

async function network() {
  const host = await otherHost();
  const [machine, browser] = await Promise.all([privateMachine(host), avahiBrowser()]);
  const throughAvahi = (found) => found.length === 1 && found[0].hostName === `${machine.name}.local`;
  return { host, machine, browser, throughAvahi };
}

test("where Avahi runs it announces the device, which discover finds and SIGKILL removes", async () => {
  const { host, machine, browser, throughAvahi } = await network();
  await machine.startAvahi();
  const device = startDevice(machine, "[discovery]\nname = -Rig 'one'\n");
  await browser.sees(throughAvahi, "the device");
  expect(JSON.parse(await must([BINARY, "discover", "--json"]))).toMatchObject([
    { name: "-Rig 'one'", addresses: [host.address], port: 9918, rtsp_port: 8554, api: "0.1", streams: ["stream"] },
  ]);
  const publishers = childrenOf(device.pid);
  expect(publishers).toHaveLength(2);
  device.kill("SIGKILL");
  await browser.sees((found) => found.length === 0, "the goodbye");
  expect(publishers.filter(isRunning)).toEqual([]);
});

test("backend = avahi waits for Avahi, outlasts its restart, and says goodbye", async () => {
  const { machine, browser, throughAvahi } = await network();
  const device = startDevice(machine, "[discovery]\nbackend = avahi\n");
  await until(() => childrenOf(device.pid).length === 2, "the publishers");
  const avahi = await machine.startAvahi();
  await browser.sees(throughAvahi, "the device");
  avahi.kill("SIGTERM");
  await browser.sees((found) => found.length === 0, "Avahi's goodbye");
  await machine.startAvahi();
  await browser.sees(throughAvahi, "the device again");
  device.kill("SIGTERM");
  await browser.sees((found) => found.length === 0, "the goodbye");
  expect(await device.exited).toBe(0);
});

test("an Avahi that starts after the daemon takes over under the same name", async () => {
  const { machine, browser } = await network();
  const device = startDevice(machine, "");
  await printed(device, "by mDNS");
  await machine.startAvahi();
  await printed(device, 'announced as "Ros3D Streaming" through Avahi');
  const resolved = () => must(browser.inside(["avahi-browse", "-ptr", "_http._tcp"]));
  await until(async () => (await resolved()).includes(`;${machine.name}.local;`), "Avahi's record");
  expect(await resolved()).not.toMatch(/;ros3d-\w+\.local;/);
});

test("the daemon announces itself beside an Avahi that will not publish", async () => {
  const { host, machine, browser } = await network();
  await machine.startAvahi("disable-user-service-publishing=yes");
  const device = startDevice(machine, "");
  await browser.sees((found) => found.length === 1, "the device");
  expect(browser.services()).toMatchObject([{ name: "Ros3D Streaming", address: host.address }]);
  expect(device.stderr).toContain("announcing without Avahi");
});

test("a device gives way to one that Avahi already announces under its name, which has a dot and an accent", async () => {
  const { machine, browser } = await network();
  const config = "[discovery]\nname = Rig v1.2 é\n";
  await printed(startDevice(browser, config), "through Avahi");
  await printed(startDevice(machine, config), "by mDNS");
  await browser.sees((found) => found.length === 2, "both devices");
  expect(
    browser
      .services()
      .map(({ name }) => name)
      .sort(),
  ).toEqual(["Rig v1.2 é", "Rig v1.2 é #2"]);
  const found = JSON.parse(await must([BINARY, "discover", "--json"]));
  expect(found.map(({ name }) => name)).toEqual(["Rig v1.2 é", "Rig v1.2 é #2"]);
});

test("Avahi reads the static file, whatever the name holds, and the daemon adds no twin", async () => {
  const { machine, browser, throughAvahi } = await network();
  const config = "[discovery]\nname = <Rig> & co %h\n";
  const file = join(machine.services, "../rig.ini");
  writeFileSync(file, config);
  writeFileSync(join(machine.services, "ros3d-stream.service"), await must([BINARY, "service", "avahi", "-c", file]));
  await machine.startAvahi();
  startDevice(machine, config);
  await browser.sees(throughAvahi, "the device");
  expect(JSON.parse(await must([BINARY, "discover", "--json"]))).toMatchObject([{ name: "<Rig> & co %h", port: 9918 }]);
  expect(browser.services()).toHaveLength(1);
});

test("through Avahi, a device that boots with no network is found later, and again at a new address", async () => {
  const { host, machine, browser, throughAvahi } = await network();
  await host.shell("ip address flush dev eth0; ip link set eth0 down");
  await machine.startAvahi();
  await printed(startDevice(machine, ""), "through Avahi");
  await host.shell(`ip address add ${host.address}/24 dev eth0; ip link set eth0 up`);
  await browser.sees(throughAvahi, "the device");
  const moved = host.address.replace(/2$/, "9");
  await host.shell(`ip address flush dev eth0; ip address add ${moved}/24 dev eth0`);
  const resolve = () => must(browser.inside(["avahi-resolve", "-4", "--name", `${machine.name}.local`]));
  await until(async () => (await resolve()).includes(moved), "the new address");
  expect(JSON.parse(await must([BINARY, "discover", "--json"]))).toMatchObject([{ addresses: [moved] }]);
});

test("two devices of one name that both use Avahi are told apart", async () => {
  const { machine, browser } = await network();
  await machine.startAvahi();
  await printed(startDevice(browser, ""), "through Avahi");
  await printed(startDevice(machine, ""), 'announced as "Ros3D Streaming #2" through Avahi');
  await browser.sees((found) => found.length === 2, "both devices");
  expect(new Set(browser.services().map(({ hostName }) => hostName)).size).toBe(2);
});
