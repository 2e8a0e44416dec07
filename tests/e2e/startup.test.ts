import { expect, test } from "bun:test";
import { readFileSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { PIPELINES } from "../support/players";
import { BINARY, run } from "../support/processes";
import { receiver } from "../support/receiver";
import { rawRequest } from "../support/tcp";

function configWith(text) {
  const file = join(temporaryFolder(), "rig.ini");
  writeFileSync(file, `[discovery]\nenabled = false\n${text}\n`);
  return file;
}

test("a mistake ends it with 1 and a message, and no stack trace", async () => {
  const port = freePort();
  const other = Bun.listen({ hostname: "::", port, socket: { data() {} } });
  afterTest(() => other.stop(true));
  const cases = [
    [["--confg", "x"], /--confg.*--config/],
    [["-c", "/no/rig.ini"], /\/no\/rig\.ini/],
    [["-c", configWith(""), "-k", "soon"], /soon/],
    [["-c", configWith("[main]\npipeline = videotestsrc ! x264enc ! rtp264pay")], /rig\.ini:4: .*"rtph264pay"/],
    [["-c", configWith("[main]\nengine = gst-launch"), "-s", "videotestsrc ! x264enc ! rtp264pay"], /"rtph264pay"/],
    [["-c", configWith(`[api]\nport = ${port}`)], /already in use.*\[api\] port/],
  ];
  for (const [args, message] of cases) {
    const { code, stdout, stderr } = await run([BINARY, ...args]);
    expect([code, stdout]).toEqual([1, ""]);
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  }
});

test("flags beat the file, and --gst flags reach GStreamer", async () => {
  const args = ["-s", PIPELINES.JPEG, "--keepalive", "7", "--gst-debug=rtpjpegpay:6", "--gst-debug-no-color"];
  const daemon = await startDaemon({ main: { keepalive: 99 } }, { args });
  const target = await receiver();
  await daemon.join(target.port);
  await target.more();
  expect((await daemon.get("/api/v1/status")).body).toMatchObject({
    keepalive: 7,
    streams: [{ tracks: [{ encoding: "JPEG" }] }],
  });
  expect(daemon.stderr).toContain("gstrtpjpegpay.c");
});

test("the daemon's own process holds no GStreamer, and runs no code from its folder", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "bunfig.toml"), 'preload = ["./exit.ts"]');
  writeFileSync(join(folder, "exit.ts"), "process.exit(7)");
  const daemon = await startDaemon({}, { folder });
  await daemon.join(freePort());
  const hasGStreamer = (pid) => readFileSync(`/proc/${pid}/maps`, "utf8").includes("libgstreamer");
  expect([daemon.pid, ...daemon.workers()].map(hasGStreamer)).toEqual([false, true]);
});

test("an HTTP/1.0 client with no Host can use the client API, and is told what the rest needs", async () => {
  const { port } = await startDaemon();
  expect((await rawRequest(port, `POST /start?port=${freePort()} HTTP/1.0`)).status).toBe(200);
  expect((await rawRequest(port, "GET /api/v1/status HTTP/1.0")).status).toBe(400);
});

test("without GStreamer it says what to install", async () => {
  const linked = (await run(["ldd", Bun.which("gst-inspect-1.0")])).stdout.match(/\/\S*libgstreamer-1\.0\.so\.0/)[0];
  const hide = `mount --bind /dev/null ${realpathSync(linked)} && PATH=$0 exec "$@"`;
  const tools = temporaryFolder();
  symlinkSync(Bun.which("sh"), join(tools, "sh"));
  const { code, stderr } = await run(["unshare", "--mount", "sh", "-c", hide, tools, BINARY, "-c", configWith("")]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^ros3d-stream: .*apt install gstreamer1\.0-tools.*\n$/m);
});
