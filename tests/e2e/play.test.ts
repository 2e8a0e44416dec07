import { expect, test } from "bun:test";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { startDevice } from "../support/device";
import { freePort, otherHost } from "../support/network";
import { printed } from "../support/output";
import { PIPELINES } from "../support/players";
import { BINARY, childrenOf, isRunning, must, run, start, until } from "../support/processes";
import { receiver } from "../support/receiver";
import { countingSink } from "../support/sink";

const HEADLESS = { DISPLAY: undefined, WAYLAND_DISPLAY: undefined };
const { VP8 } = PIPELINES;

function play(...args) {
  const { text, ...counter } = countingSink();
  return Object.assign(
    start([BINARY, "play", ...args, "--sink", text], { cwd: temporaryFolder(), env: HEADLESS }),
    counter,
  );
}

const hostOf = (daemon) => `localhost:${daemon.port}`;

test.each(["H.265", "JPEG", "audio with video", "bare MPEG-TS"])("it decodes %s", async (format) => {
  const pipeline = PIPELINES[format];
  await play(hostOf(await startDaemon({ main: { pipeline } }))).decodes();
});

test("it ends by itself, with its session, when the sink has had enough of a stream of audio", async () => {
  const daemon = await startDaemon({ main: { pipeline: PIPELINES.Opus } });
  const played = await run([
    BINARY,
    "play",
    hostOf(daemon),
    "--sink",
    "audio/x-raw ! identity eos-after=10 ! fakesink",
  ]);
  expect(played).toMatchObject({ code: 0, stderr: expect.stringContaining("playing") });
  expect(await daemon.sessions()).toEqual([]);
});

test.each(["SIGINT", "SIGTERM"])("it keeps its session alive, and ends it and the player on %s", async (signal) => {
  const api = { view_token: "look-4f9a1c", admin_token: "steer-77b2e0" };
  const daemon = await startDaemon({
    main: { keepalive: 1 },
    api,
    "stream.left": { pipeline: VP8 },
    "stream.right": { pipeline: LIVE_H264 },
  });
  const port = freePort();
  const player = play(`127.0.0.1:${daemon.port}`, String(port), "--stream", "right", "--token", api.view_token);
  await player.decodes();
  const [{ id }] = await daemon.sessions();
  if (signal === "SIGINT") await player.decodes(75);
  expect(await daemon.sessions()).toMatchObject([{ id, stream: "right", target: `127.0.0.1:${port}` }]);
  const children = childrenOf(player.pid);
  player.kill(signal);
  expect(await player.exited).toBe(0);
  await printed(daemon, "it asked to stop");
  expect(children.map(isRunning)).toEqual([false]);
});

test("it starts a new session after the daemon has restarted, with the same codec or another", async () => {
  let daemon = await startDaemon();
  const player = play(hostOf(daemon));
  await player.decodes();
  for (const [index, pipeline] of [LIVE_H264, VP8].entries()) {
    daemon.kill(index === 0 ? "SIGKILL" : "SIGTERM");
    await daemon.exited;
    if (index === 0) await printed(player, "still trying");
    daemon = await startDaemon({ main: { pipeline }, api: { port: daemon.port } });
    await printed(player, "receiving from", index + 2);
    await player.decodes(15);
  }
  const children = childrenOf(player.pid);
  player.kill("SIGKILL");
  await until(() => !children.some(isRunning), "the player to end with its parent");
});

test("it waits for a camera that is switched off, and follows a codec that a reload changes", async () => {
  const daemon = await startDaemon();
  const player = play(hostOf(daemon));
  await player.decodes();
  await daemon.command("STOP_STREAM");
  await printed(player, "is disabled");
  await daemon.command("START_STREAM");
  await player.decodes(15);
  await daemon.reload({ main: { pipeline: VP8 } });
  await printed(player, "receiving from", 3);
  await player.decodes(15);
});

test("with no host it plays the one device on the network, and lists several", async () => {
  const config = "[discovery]\nbackend = mdns\n";
  const first = await otherHost();
  await printed(startDevice(first, config), "announced as");
  const player = play();
  await player.decodes();
  expect(player.stderr).toContain(`found "Ros3D Streaming" at ${first.address}:9918`);

  const second = await otherHost();
  await printed(startDevice(second, `${config}name = Other\n`), "announced as");
  const undecided = play();
  expect(await undecided.exited).toBe(1);
  for (const { address } of [first, second]) expect(undecided.stderr).toContain(`ros3d-stream play ${address}:9918`);
});

test("with no sink it opens a window", async () => {
  const server = start([
    "Xvfb",
    "-noreset",
    "-displayfd",
    "1",
    "-nolisten",
    "tcp",
    "-nolisten",
    "unix",
    "-screen",
    "0",
    "320x240x24",
  ]);
  const env = { DISPLAY: `:${await until(() => server.stdout.trim(), "a display")}` };
  const daemon = await startDaemon({ main: { pipeline: LIVE_H264.replace("pattern=ball", "pattern=red") } });
  await printed(start([BINARY, "play", hostOf(daemon)], { env }), "playing");
  const file = join(temporaryFolder(), "pixel");
  const middle =
    "ximagesrc num-buffers=1 startx=100 starty=100 endx=101 endy=101 show-pointer=false ! videoconvert ! video/x-raw,format=RGB";
  await until(async () => {
    await must(["gst-launch-1.0", ...`${middle} ! filesink location=${file}`.split(" ")], { env });
    const [red, green] = await Bun.file(file).bytes();
    return red > 200 && green < 60;
  }, "a red screen");
});

test("a mistake ends it with the reason, and leaves no session", async () => {
  const daemon = await startDaemon({ api: { view_token: "look-4f9a1c" } });
  const host = hostOf(daemon);
  const token = ["--token", "look-4f9a1c"];
  const sink = ["--sink", "fakesink"];
  const busy = await receiver();
  const mistakes = [
    [[...sink], "found no device"],
    [[`127.0.0.1:${freePort()}`, ...sink], "is the daemon running?"],
    [[host, ...sink], "needs a token"],
    [[host, ...token, ...sink, "--stream", "strem"], 'did you mean "stream"'],
    [[host, String(busy.port), ...token, ...sink], "is in use"],
    [[host, "65536"], "from 1 to 65535"],
    [[host, ...token, "--sink", "fakesnk"], 'no element "fakesnk"'],
    [[host, ...token], "there is no display"],
  ];
  for (const [args, reason] of mistakes) {
    const { code, stderr } = await run([BINARY, "play", ...args], { env: HEADLESS });
    expect([code, stderr]).toEqual([1, expect.stringContaining(reason)]);
    expect(stderr).not.toMatch(/^\s+at /m);
  }
  expect(await daemon.sessions()).toEqual([]);
});
