/** The machine around the daemon is slow, short of something, or changes under it. */
import { expect, test } from "bun:test";
import { copyFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { printed } from "../support/output";
import { filePipeline } from "../support/players";
import { withTestPlugin } from "../support/plugin";
import { BINARY, run, until } from "../support/processes";
import { receiver } from "../support/receiver";
import { manager } from "../support/systemd";

const ENGINES = ["native", "gst-launch"];

// The cases of each test run together, since they mostly wait.
test("a pause of the daemon, alone or with its worker, costs neither the worker nor the viewer", async () => {
  const pause = async (engine, withWorker) => {
    const daemon = await startDaemon({ main: { engine, stall_timeout: 3, keepalive: 4 } });
    const viewer = await receiver();
    const id = await daemon.join(viewer.port);
    await viewer.moreFrames(5);
    const workers = daemon.workers();
    const paused = withWorker ? [daemon.pid, ...workers] : [daemon.pid];
    await daemon.post(`/alive?id=${id}`);
    for (const pid of paused) process.kill(pid, "SIGSTOP");
    await Bun.sleep(6500);
    for (const pid of paused) process.kill(pid, "SIGCONT");
    expect((await daemon.post(`/alive?id=${id}`)).status).toBe(200);
    await viewer.moreFrames(10);
    await Bun.sleep(1200);
    expect(await daemon.stream()).toMatchObject({ state: "playing", restarts: 0, clients: 1 });
    expect(daemon.workers()).toEqual(workers);
  };
  await Promise.all(ENGINES.flatMap((engine) => [pause(engine, false), pause(engine, true)]));
});

test("a slow scan of the plugins is waited for, at the start and later, and systemd is asked to wait too", async () => {
  const plugin = await withTestPlugin();
  const scan = async (engine, atStart) => {
    const folder = temporaryFolder();
    const [gate, registry, socket] = ["gate", "registry.bin", "notify"].map((name) => join(folder, name));
    // The registry knows all but one plugin, whose loading waits for the gate.
    copyFileSync(plugin.GST_REGISTRY, registry);
    const addPlugin = () =>
      copyFileSync(join(plugin.GST_PLUGIN_PATH, "libgstros3dtest.so"), join(folder, "libgstros3dtest.so"));
    const env = { GST_PLUGIN_PATH: folder, GST_REGISTRY: registry, TEST_SCAN_WAITS_FOR: gate, NOTIFY_SOCKET: socket };
    const systemd = await manager(socket);
    if (atStart) addPlugin();
    const starting = startDaemon({ main: { engine, stall_timeout: 2 } }, { env });
    const viewer = await receiver();
    if (atStart) await printed(systemd, "EXTEND_TIMEOUT_USEC=");
    else {
      const daemon = await starting;
      addPlugin();
      await daemon.join(viewer.port);
      await printed(daemon, "scans its plugins");
    }
    writeFileSync(gate, "");
    const daemon = await starting;
    await daemon.join(viewer.port);
    await viewer.moreFrames(5);
    expect(await daemon.stream()).toMatchObject({ state: "playing", restarts: 0 });
  };
  await Promise.all(ENGINES.flatMap((engine) => [scan(engine, true), scan(engine, false)]));
});

test.each(ENGINES)("a %s worker starts in the folder that has replaced the daemon's", async (engine) => {
  const film = (await filePipeline({ seconds: 2 })).match(/location=(\S+)/)[1];
  const folder = join(temporaryFolder(), "current");
  mkdirSync(folder);
  const pipeline = "filesrc location=film.mp4 ! qtdemux ! h264parse ! rtph264pay";
  const daemon = await startDaemon({ main: { engine, pipeline } }, { folder });
  rmSync(folder, { recursive: true });
  mkdirSync(folder);
  renameSync(film, join(folder, "film.mp4"));
  const viewer = await receiver();
  await daemon.join(viewer.port);
  await viewer.moreFrames(5);
  const name = readFileSync(`/proc/${daemon.workers()[0]}/comm`, "utf8");
  expect(name).toBe(engine === "native" ? "ros3d-worker\n" : "gst-launch-1.0\n");
});

test.each([
  ["--as=1000000000", /address space is limited to 954 MB.*LimitAS/],
  ["--data=500000000", /data size is limited to 477 MB.*LimitDATA/],
])("under prlimit %s the daemon ends with one line", async (limit, line) => {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, "rig.ini"), `[api]\nport = ${freePort()}\n[main]\npipeline = ${LIVE_H264}`);
  const { code, stderr } = await run(["prlimit", "--core=0", limit, BINARY, "-c", "rig.ini"], { cwd });
  expect([code, stderr.trim().split("\n")]).toEqual([1, [expect.stringMatching(line)]]);
});

test("limits under which the daemon works are not blamed for a crash", async () => {
  const wrap = (command) => ["prlimit", "--core=0", "--as=6000000000", "--data=4000000000", ...command];
  const daemon = await startDaemon({ main: { on_demand: false } }, { wrap });
  await daemon.reaches("playing");
  process.kill(daemon.workers()[0], "SIGABRT");
  await printed(daemon, "restarting it");
  expect(daemon.stderr).not.toContain("is limited");
});

test("a destination follows its host name to a new address", async () => {
  const folder = temporaryFolder();
  const point = (address) => writeFileSync(join(folder, "hosts"), `${address} studio.test\n`);
  point("127.0.0.2");
  const before = await receiver({ hostname: "127.0.0.2" });
  const after = await receiver({ hostname: "127.0.0.3", port: before.port });
  const mount = 'mount --bind hosts /etc/hosts && exec "$@"';
  const wrap = (command) => ["unshare", "--mount", "sh", "-c", mount, "sh", ...command];
  const daemon = await startDaemon({ main: { destinations: `studio.test:${before.port}` } }, { folder, wrap });
  await before.moreFrames(5);
  point("127.0.0.3");
  await until(() => after.packets.length > 0, "a packet at the new address");
  await before.silence(200);
  expect((await daemon.stream()).destinations).toMatchObject([{ target: `127.0.0.3:${before.port}`, error: null }]);
});
