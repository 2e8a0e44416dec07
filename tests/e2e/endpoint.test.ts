import { expect, test } from "bun:test";
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { freePort, otherHost } from "../support/network";
import { printed } from "../support/output";
import { PIPELINES } from "../support/players";
import { BINARY, childrenOf, isRunning, must, run, start, until } from "../support/processes";
import { countingSink } from "../support/sink";

/** The service on its default socket, in a temporary folder of its own. */
async function startEndpoint(camera, { args = [], folder = temporaryFolder(), wrap = (command) => command } = {}) {
  const env = { TMPDIR: folder };
  const socket = join(folder, "endpointservice.sock");
  const { text, ...counter } = countingSink();
  const service = start(wrap([BINARY, "endpoint", "--camera", camera, "--sink", text, ...args]), { env });
  await printed(service, "listening on");
  const socat = async (request) =>
    JSON.parse(await must(["socat", "-t", "30", "-", `UNIX-CONNECT:${socket}`], { stdin: Buffer.from(request) }));
  return Object.assign(service, counter, {
    folder,
    socket,
    socat,
    send: (command) => socat(`${JSON.stringify({ command })}\n`),
    ctl: (command) => run([BINARY, "ctl", command], { env }),
    watch: () => start([BINARY, "ctl", "watch"], { env }),
  });
}

const error = (words) => ({ status: "ERROR", message: expect.stringContaining(words) });

test("socat takes a camera from cold to playing and back", async () => {
  const daemon = await startDaemon({ camera: { autostart: false } });
  const endpoint = await startEndpoint(daemon.url);
  const { send } = endpoint;
  for (const command of ["enable", "play"]) expect(await send(command)).toEqual(error("Camera not initialized"));
  expect(await send("init")).toEqual({ status: "OK", message: "Camera initialized" });
  expect(await send("play")).toEqual(error("Streaming is disabled"));
  expect(await send("enable")).toMatchObject({ status: "OK", stream_url: daemon.rtspUrl });
  expect(JSON.parse((await send("status")).message)).toEqual({ camera_status: "active", streaming: true });

  for (const reply of await Promise.all([send("play"), send("play")])) expect(reply.status).toBe("OK");
  await endpoint.decodes();
  expect(await daemon.sessions()).toMatchObject([{ protocol: "rtsp-udp" }]);
  expect(await send("stop")).toEqual({ status: "OK", message: "Playback stopped" });
  expect([childrenOf(endpoint.pid), await daemon.sessions()]).toEqual([[], []]);
  expect((await send("stop")).status).toBe("OK");

  await send("play");
  expect(await send("disable")).toEqual({ status: "OK", message: "Streaming stopped" });
  expect(await send("status")).toMatchObject({
    message: '{"camera_status": "active", "streaming": false}',
    playback: "stopped",
  });
});

test("a request may end in a half-close, and a bad one is answered", async () => {
  const { socat, send, ctl } = await startEndpoint(`127.0.0.1:${freePort()}`);
  expect((await socat('{"command": "stop"}')).status).toBe("OK");
  for (const request of ["{}", "null", '{"command": "dance"}']) {
    expect(await socat(request)).toEqual({ status: "ERROR", message: "Unknown command" });
  }
  for (const request of ["play\n", `"${"a".repeat(5000)}"`]) {
    expect(await socat(request)).toMatchObject({ message: "Error processing request", error: expect.any(String) });
  }
  for (const command of ["init", "status", "play"]) expect(await send(command)).toEqual(error("Camera unreachable"));
  expect(await ctl("auto")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^ERROR: Camera unreachable.*\n$/),
  });
});

test("ctl auto plays, and ctl watch tells how playback ends by itself", async () => {
  const pipeline = PIPELINES["audio with video"];
  const daemon = await startDaemon({ main: { pipeline }, camera: { autostart: false } });
  const endpoint = await startEndpoint(daemon.url);
  const watcher = endpoint.watch();
  await printed(watcher, "camera uninitialized, playback stopped");
  expect(await endpoint.ctl("auto")).toMatchObject({
    code: 0,
    stdout: `SUCCESS: Camera initialized\nSUCCESS: Streaming started: ${daemon.rtspUrl}\nSUCCESS: Playing ${daemon.rtspUrl}\n`,
  });
  await printed(watcher, "camera streaming, playback playing");

  process.kill(daemon.workers()[0], "SIGKILL");
  await until(async () => (await daemon.stream()).restarts === 1, "the restart");
  await endpoint.decodes(15);
  expect(watcher.stdout).toEndWith("playback playing\n");

  process.kill(childrenOf(endpoint.pid)[0], "SIGKILL");
  await printed(watcher, "playback stopped: the player was ended by SIGKILL");
  await endpoint.ctl("play");
  await daemon.command("STOP_STREAM");
  await printed(watcher, "camera disabled, playback stopped: ");
  daemon.kill("SIGTERM");
  await printed(watcher, "camera unreachable, playback stopped");
  endpoint.kill("SIGTERM");
  expect([await endpoint.exited, await watcher.exited, existsSync(endpoint.socket)]).toEqual([0, 1, false]);
});

test("play says why no frame comes", async () => {
  const daemon = await startDaemon({ main: { pipeline: "filesrc location=missing.h264 ! h264parse ! rtph264pay" } });
  expect(await (await startEndpoint(daemon.url)).send("play")).toEqual(error("missing.h264"));
  const plain = await startDaemon({ rtsp: { enabled: false } });
  expect(await (await startEndpoint(plain.url)).send("play")).toEqual(error("serves no RTSP"));
  const misspelt = await startEndpoint((await startDaemon()).url, { args: ["--sink", "fakesnk"] });
  expect(await misspelt.send("play")).toEqual(error('no element "fakesnk"'));
});

test("one service has a socket, its owner's alone, and what a killed one leaves is replaced", async () => {
  const daemon = await startDaemon();
  const first = await startEndpoint(daemon.url);
  const another = (path) => run([BINARY, "endpoint", "--camera", daemon.url, "--socket", path]);
  expect(statSync(first.socket).mode & 0o777).toBe(0o600);
  expect(await another(first.socket)).toMatchObject({ code: 1, stderr: expect.stringContaining("already runs") });
  expect((await first.send("play")).status).toBe("OK");
  const [player] = childrenOf(first.pid);
  first.kill("SIGKILL");
  await until(() => !isRunning(player), "the player to end with the service");
  expect(await first.ctl("status")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("No endpoint service runs"),
  });
  expect((await (await startEndpoint(daemon.url, { folder: first.folder })).ctl("status")).code).toBe(0);

  const file = join(first.folder, "notes");
  writeFileSync(file, "kept");
  expect([(await another(file)).code, readFileSync(file, "utf8")]).toEqual([1, "kept"]);
});

test("from another machine it needs the admin token, and notices a camera that vanishes", async () => {
  const daemon = await startDaemon();
  const host = await otherHost();
  const camera = `${host.gateway}:${daemon.port}`;
  const stranger = await startEndpoint(camera, { wrap: host.inside });
  expect(await stranger.send("init")).toEqual(error("only with the admin token"));
  const api = { view_token: "look-4f9a1c", admin_token: "steer 77:b2!e0" };
  await daemon.reload({ api });
  expect(await stranger.send("init")).toEqual(error("give its admin_token"));

  const admin = await startEndpoint(camera, { wrap: host.inside, args: ["--token", api.admin_token] });
  expect((await admin.ctl("auto")).code).toBe(0);
  await admin.decodes();
  await host.shell("ip link set eth0 down");
  await printed(admin, "playback has stopped: ");
  expect(admin.stderr).not.toContain(api.admin_token);
});
