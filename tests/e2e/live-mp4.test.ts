import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readFragment } from "../../src/api/live-mp4";
import { temporaryFolder } from "../support/cleanup";
import { LIVE_H264, startDaemon, X264 } from "../support/daemon";
import { examine, LIVE_MP4, muxersOf, watchMp4 } from "../support/live-mp4";
import { NOISE, PIPELINES } from "../support/players";
import { start, until } from "../support/processes";
import { rawConnection, rawRequest } from "../support/tcp";

const HANDSHAKE = [
  "Upgrade: websocket",
  "Connection: Upgrade",
  "Sec-WebSocket-Version: 13",
  "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==",
];
const HEAVY = `${NOISE} ! ${X264} bitrate=12000 key-int-max=30 ! rtph264pay`;

const sessionCount = (daemon, count) =>
  until(async () => (await daemon.sessions()).length === count, `${count} sessions`, 40_000);

/** curl, saving the stream to a file. */
async function download(daemon) {
  const file = join(temporaryFolder(), "saved.mp4");
  const curl = start(["curl", "-fsSN", "-o", file, daemon.url + LIVE_MP4]);
  await until(
    () => Bun.file(file).size > 5000,
    () => `curl: ${curl.stderr}`,
  );
  return Object.assign(curl, { saved: () => [readFileSync(file)] });
}

test("viewers share one muxer, each from a key frame at time 0, and are counted and dropped like any other", async () => {
  const daemon = await startDaemon({ main: { max_clients: 3 } });
  const first = await watchMp4(daemon);
  await first.more(45);
  const second = await watchMp4(daemon);
  await second.more();
  const curl = await download(daemon);
  expect(second.fragments()[0]).toMatchObject({ isKey: true, decodeTime: 0 });
  expect(await muxersOf(daemon)).toHaveLength(1);
  expect(await daemon.get(LIVE_MP4)).toMatchObject({ status: 503, body: { error: { code: "too_many_clients" } } });
  expect((await watchMp4(daemon)).greeting.error.code).toBe("too_many_clients");

  await until(async () => (await daemon.sessions()).every(({ bytes }) => bytes > 0), "the totals");
  const metrics = (await daemon.get("/metrics")).body;
  const sessions = await daemon.sessions();
  expect(metrics).toContain('ros3d_clients{stream="stream",protocol="mp4"} 3');
  const total = Number(metrics.match(/^ros3d_sent_bytes_total\S+ (\d+)/m)[1]);
  expect(total).toBeWithin(1, 1 + sessions.reduce((sum, { bytes }) => sum + bytes, 0));

  for (const { id } of sessions.slice(1)) await daemon.admin("DELETE", `/api/v1/sessions/${id}`);
  expect([await second.closes(), await curl.exited]).toEqual([1000, 0]);
  expect(await examine(curl.saved())).toMatchObject({ complaints: "", streams: [{ codec_name: "h264" }] });
  await first.more();
  first.socket.close();
  await sessionCount(daemon, 0);
  await until(async () => (await muxersOf(daemon)).length === 0, "the muxer's end");
  expect(daemon.stderr).not.toMatch(/bug|fails/);
});

test("HEAD and bad requests start nothing, and a client that leaves at once leaves nothing behind", async () => {
  const daemon = await startDaemon();
  const head = await daemon.request("HEAD", LIVE_MP4);
  expect([head.status, head.headers.get("content-type")]).toEqual([200, "video/mp4"]);
  const paths = [`${LIVE_MP4}?rendition=none`, LIVE_MP4.replace("/stream/", "/none/"), `${LIVE_MP4}?codecs=%22`];
  expect(await Promise.all(paths.map(async (path) => (await daemon.get(path)).status))).toEqual([404, 404, 400]);
  expect((await rawRequest(daemon.port, `GET ${LIVE_MP4} HTTP/1.1`, "Host: a", HANDSHAKE[0])).status).toBe(400);
  expect((await daemon.stream()).state).toBe("idle");
  const { paths: documented } = (await daemon.get("/api/v1/openapi.json")).body;
  expect(documented["/api/v1/streams/{stream}/live.mp4"].get.responses[200].content).toContainKey("video/mp4");

  for (const headers of [[], HANDSHAKE]) {
    const { socket } = rawConnection(
      daemon.port,
      [`GET ${LIVE_MP4} HTTP/1.1`, "Host: a", ...headers, "\r\n"].join("\r\n"),
    );
    await sessionCount(daemon, 1);
    socket.destroy();
    await until(async () => (await daemon.sessions()).length === 0, "its end");
  }
  await until(async () => (await muxersOf(daemon)).length === 0, "no muxer");
  expect(daemon.stderr).not.toMatch(/bug|fail/);
});

test("a WebSocket needs the view token, and an origin that is the device's own or listed", async () => {
  const listed = "https://console.example";
  const daemon = await startDaemon({ api: { view_token: "open-sesame", allow_origins: listed } });
  const statusOf = async (query, origin) => {
    const head = [`GET ${LIVE_MP4}${query} HTTP/1.1`, "Host: camera:9918", `Origin: ${origin}`, ...HANDSHAKE];
    return (await rawRequest(daemon.port, ...head)).status;
  };
  expect(await statusOf("", listed)).toBe(401);
  expect(await statusOf("?token=wrong", listed)).toBe(401);
  for (const origin of ["https://other.example", "null"])
    expect(await statusOf("?token=open-sesame", origin)).toBe(403);
  expect(await daemon.sessions()).toEqual([]);
  for (const origin of [listed, "http://camera:9918"]) expect(await statusOf("?token=open-sesame", origin)).toBe(101);
  expect((await daemon.get(LIVE_MP4)).status).toBe(401);
});

test("a viewer outlives a killed worker, with its audio, and ends cleanly when the picture's size changes", async () => {
  const pipeline = PIPELINES["audio with video"];
  const daemon = await startDaemon({ main: { pipeline } });
  const viewer = await watchMp4(daemon);
  const curl = await download(daemon);
  const [muxer] = await muxersOf(daemon);
  process.kill(
    daemon.workers().find((pid) => pid !== muxer),
    "SIGKILL",
  );
  await until(async () => (await daemon.stream()).restarts === 1, "the restart");
  await daemon.reaches("playing");
  await viewer.more(40);
  await viewer.more(20, 2);
  const { video, audio } = await examine(viewer.pieces);
  expect(Math.abs(video.at(-1).pts_time - audio.at(-1).pts_time)).toBeLessThan(1);

  await daemon.reload({ main: { pipeline: pipeline.replace("width=320", "width=160") } });
  expect([await viewer.closes(), await curl.exited]).toEqual([1000, 0]);
  expect(daemon.stderr).toContain("left (the stream's format changed)");
  const next = await watchMp4(daemon);
  await next.more();
  expect((await examine(next.pieces)).streams[0].width).toBe(160);
});

test.each([
  ["SIGKILL", "the muxer's process was killed by SIGKILL"],
  ["SIGSTOP", "the muxer gives nothing"],
])("a muxer that gets %s ends its viewers, and the next one gets another", async (signal, reason) => {
  const daemon = await startDaemon();
  const viewer = await watchMp4(daemon);
  await viewer.more();
  process.kill((await muxersOf(daemon))[0], signal);
  expect(await viewer.closes()).toBe(1000);
  expect(daemon.stderr).toContain(`live.mp4 fails: ${reason}`);
  await (await watchMp4(daemon)).more();
  expect((await daemon.stream()).restarts).toBe(0);
});

test.each([
  ["HTTP", []],
  ["a WebSocket", HANDSHAKE],
])(
  "a reader that stalls on %s skips to a key frame, is dropped in the end, and costs another nothing",
  async (_, headers) => {
    const daemon = await startDaemon({ main: { pipeline: HEAVY } });
    const healthy = await watchMp4(daemon);
    const slow = rawConnection(daemon.port, [`GET ${LIVE_MP4} HTTP/1.1`, "Host: a", ...headers, "\r\n"].join("\r\n"));
    await until(() => slow.received.includes("moof"), "a fragment");
    slow.socket.pause();
    await until(async () => (await daemon.sessions())[1].dropped_frames > 30, "skipped frames", 30_000);
    slow.socket.resume();
    const afterGap = await until(async () => {
      await Bun.sleep(200);
      // HTTP's chunks may divide a fragment, but hardly its head.
      const heads = slow.received.matchAll(/\0\0\0hmoof.{104}/gs);
      const frames = Array.from(heads, ([head]) => readFragment(Buffer.from(head, "latin1")));
      return frames.find(({ decodeTime }, index) => index > 0 && decodeTime - frames[index - 1].decodeTime > 30_000);
    }, "a gap");
    expect(afterGap.isKey).toBe(true);

    slow.socket.pause();
    await sessionCount(daemon, 1);
    expect(daemon.stderr).toContain("left (it stopped reading)");
    slow.socket.resume();
    await until(() => slow.closed, "the connection's end");
    await healthy.more();
    expect(await daemon.sessions()).toMatchObject([{ dropped_frames: 0 }]);
  },
);

test("viewers stay while idle connections are shed, even if their stream is quiet", async () => {
  const wrap = (command) => ["prlimit", "--nofile=256:256", ...command];
  const daemon = await startDaemon({ main: { pipeline: LIVE_H264, stall_timeout: 0 } }, { wrap });
  const viewer = await watchMp4(daemon);
  await download(daemon);
  const [muxer] = await muxersOf(daemon);
  process.kill(muxer, "SIGSTOP");
  await Bun.sleep(200);
  const crowd = Array.from({ length: 300 }, () => rawConnection(daemon.port));
  await until(() => crowd.filter(({ closed }) => closed).length > 100, "shedding");
  process.kill(muxer, "SIGCONT");
  await viewer.more();
  expect(daemon.stderr).not.toContain(" left (");
});

test("the gst-launch engine says that it has none", async () => {
  const daemon = await startDaemon({ main: { engine: "gst-launch" } });
  expect(await daemon.get(LIVE_MP4)).toMatchObject({ status: 501, body: { error: { code: "unsupported" } } });
});
