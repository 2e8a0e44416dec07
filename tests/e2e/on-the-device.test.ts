import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { avahiBrowser, privateMachine } from "../support/avahi";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, startDaemon } from "../support/daemon";
import { startDevice } from "../support/device";
import { otherHost } from "../support/network";
import { printed } from "../support/output";
import { BINARY, must, run, start, until } from "../support/processes";

test("client commands take the address, the port and the token from the daemon's config", async () => {
  const daemon = await startDaemon({
    "stream.a": { pipeline: `${CAMERA} ! x264enc name=encoder tune=zerolatency ! rtph264pay` },
    "stream.b": { pipeline: `${CAMERA} ! vp8enc name=encoder deadline=1 ! rtpvp8pay` },
    api: { bind: "127.0.0.2", view_token: "look-4f9a1c", admin_token: "steer-77b2e0" },
  });
  const command = (...words) => [BINARY, ...words, "-c", daemon.file];
  const env = { ROS3D_TOKEN: "of-another-device" };
  expect(await must(command("set", "bitrate", "1.5M"), { env })).toBe("encoder.bitrate = 1500\n");
  expect(await must(command("set", "--stream", "b", "target-bitrate", "800k"))).toBe(
    "encoder.target-bitrate = 800000\n",
  );
  expect((await run(command("set", "bitrate", "2M", "--token", "wrong"))).stderr).toContain("refused the token");
  start(command("play", "--sink", "fakesink"));
  await until(async () => JSON.parse(await must(command("status", "--json"))).streams[0].clients === 1, "the player");
  await printed(
    start(command("endpoint", "--socket", join(daemon.folder, "socket"))),
    `camera at 127.0.0.2:${daemon.port}`,
  );
});

test("a token whose variable only the daemon has is named by a client, and does not stop service", async () => {
  const daemon = await startDaemon({ api: { admin_token: `\${RIG_SECRET}` } }, { env: { RIG_SECRET: "blue-heron" } });
  const set = [BINARY, "set", "bitrate", "2M", "-c", daemon.file];
  expect(await run(set)).toMatchObject({ code: 1, stderr: expect.stringContaining("needs RIG_SECRET") });
  expect(await must(set, { env: { RIG_SECRET: "blue-heron" } })).toContain("= 2000");
  expect(await must([BINARY, "service", "systemd", "-c", daemon.file])).toContain("daemon.env");
});

test.each([[[]], [["check"]], [["status"]]])("a config's name after %j leads to -c", async (words) => {
  const { code, stderr } = await run([BINARY, ...words, "rig.ini"]);
  expect([code, stderr]).toEqual([1, expect.stringContaining(["ros3d-stream", ...words, "-c rig.ini"].join(" "))]);
});

test("init says so where it may not open a camera", async () => {
  const cwd = temporaryFolder();
  const script = `mkdir dev; for name in null zero urandom random; do touch dev/$name; mount --bind /dev/$name dev/$name; done
    touch dev/video0; chmod 0 dev/video0; mount --rbind dev /dev
    exec setpriv --bounding-set=-dac_override,-dac_read_search "$@"`;
  const said = await must(["unshare", "--mount", "sh", "-ec", script, "sh", BINARY, "init", "rig.ini"], { cwd });
  for (const text of [said, readFileSync(join(cwd, "rig.ini"), "utf8")]) {
    expect(text).toMatch(/test pattern.*may not open \/dev\/video0.*usermod -aG video/);
  }
});

test("a folder that is read-only, as under the unit, leads to service install", async () => {
  const folder = temporaryFolder();
  const wrap = (command) => [
    "unshare",
    "--mount",
    "sh",
    "-ec",
    'mount -t tmpfs -o ro none "$0"; exec "$@"',
    folder,
    ...command,
  ];
  const pipeline = `${CAMERA} ! jpegenc ! tee name=t ! queue ! rtpjpegpay t. ! queue ! filesink location=${folder}/a`;
  const daemon = await startDaemon({ main: { pipeline } }, { wrap });
  await printed(daemon, "service install");
  expect(daemon.stderr).toMatch(/Read-only file system.*service install.*restart/);
});

test("service install --avahi beside a running daemon keeps the device's name", async () => {
  const [machine, browser] = await Promise.all([otherHost().then(privateMachine), avahiBrowser()]);
  const avahi = await machine.startAvahi();
  const device = startDevice(machine, "");
  await printed(device, "through Avahi");
  const units = temporaryFolder();
  const script = 'mount --bind "$0" /etc/systemd; exec "$@"';
  await must(machine.inside(["sh", "-ec", script, units, BINARY, "service", "install", "--avahi", "-c", device.file]));
  await printed(avahi, "successfully established");
  await browser.sees((found) => found.length === 1, "the device");
  expect(browser.services()).toMatchObject([{ name: "Ros3D Streaming" }]);
  expect([avahi.stderr.includes("#2"), readdirSync(machine.services)]).toEqual([false, ["ros3d-stream.service"]]);
});
