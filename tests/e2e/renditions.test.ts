import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon, X264 } from "../support/daemon";
import { freePort } from "../support/network";
import { ffmpeg, filePipeline, NOISE, PIPELINES, rtspsrc, TONE } from "../support/players";
import { BINARY, must, ROOT, run, start, until } from "../support/processes";
import { firstFrame, framesIn, gapsIn, receiver } from "../support/receiver";
import { LOW, renditionOf, sizeOf, stepsIn, watch } from "../support/renditions";
import { offer, postOffer } from "../support/whep";

const WITH_AUDIO = PIPELINES["audio with video"];
const at = (daemon, name = "low") => `${daemon.rtspUrl}/${name}`;

test("a rendition runs while it is watched, is shared, and shows in the status and the metrics", async () => {
  const daemon = await startDaemon({ main: { linger: 0 }, ...LOW });
  const main = await watch(daemon);
  expect(await renditionOf(daemon)).toMatchObject({
    name: "low",
    state: "idle",
    clients: 0,
    height: 120,
    encoder: null,
  });

  const first = await watch(daemon, "low");
  const second = await watch(daemon, "low");
  expect([firstFrame(first.packets), firstFrame(second.packets)]).toEqual([
    [7, 8, 5],
    [7, 8, 5],
  ]);
  expect(second.packets[0].ssrc).toBe(first.packets[0].ssrc);
  expect(second.packets[0].ssrc).not.toBe(main.packets[0].ssrc);
  await until(async () => (await renditionOf(daemon)).bitrate > 0, "its bitrate");
  expect(await renditionOf(daemon)).toMatchObject({
    state: "playing",
    clients: 2,
    automatic: false,
    encoding: "H264",
    encoder: "x264enc",
    source: "raw",
    width: 160,
    height: 120,
    framerate: 30,
  });
  expect((await daemon.sessions()).map(({ rendition }) => rendition)).toEqual(["main", "low", "low"]);
  const { body: metrics } = await daemon.get("/metrics");
  expect(metrics).toContain('ros3d_rendition_clients{stream="stream",rendition="low"} 2');
  expect(metrics).toContain('ros3d_rendition_state{stream="stream",rendition="low",state="playing"} 1');
  expect(await must([BINARY, "status", daemon.url])).toMatch(/^stream\/low +playing +2 .*H264 120p/m);

  for (const { id } of [first, second]) await daemon.post(`/stop?id=${id}`);
  await until(async () => (await renditionOf(daemon)).state === "idle", "it to stop");
  expect(daemon.workers()).toHaveLength(1);
  expect(gapsIn(main.packets)).toEqual([]);
  expect(stepsIn(main.packets)).toEqual([3000]);
});

test("RTSP players get it with the stream's audio, and so do /start, /info and the SDP file", async () => {
  const daemon = await startDaemon({ main: { pipeline: WITH_AUDIO }, ...LOW });
  for (const player of [
    rtspsrc(at(daemon), "udp", ["video", "audio"]),
    ffmpeg(["-rtsp_transport", "tcp", "-i", at(daemon)]),
  ]) {
    await player.decodes(10);
    await player.decodes(10, "audio");
    expect(player.stdout).toMatch(/width=\(int\)160, height=\(int\)120|#dimensions 0: 160x120/);
    player.kill("SIGKILL");
  }

  const info = (await daemon.get("/info?rendition=low")).body.split("\n");
  expect(info.map((caps) => caps.match(/encoding-name=\(string\)(\w+)/)[1])).toEqual(["H264", "OPUS"]);
  expect(info[0]).not.toBe((await daemon.get("/info")).body.split("\n")[0]);
  const port = freePort();
  const player = ffmpeg(["-i", `${daemon.url}/stream.sdp?port=${port}&rendition=low`]);
  await until(() => must(["ss", "-Hlun", `sport = ${port + 2}`]), "ffmpeg to listen");
  await daemon.join(port, "&rendition=low");
  await player.decodes(10);
  await player.decodes(10, "audio");
  expect(player.stdout).toContain("160x120");
});

test("destinations, WHEP, snapshots and the commands take a rendition too", async () => {
  const target = await receiver();
  const daemon = await startDaemon({ main: { destinations: `127.0.0.1:${target.port}/low` }, ...LOW });
  await target.moreFrames(5);
  expect((await daemon.stream()).destinations).toMatchObject([
    { destination: `127.0.0.1:${target.port}/low`, error: null },
  ]);
  expect((await renditionOf(daemon)).state).toBe("playing");
  expect((await watch(daemon, "low")).packets[0].ssrc).toBe(target.packets[0].ssrc);

  expect((await postOffer(daemon, offer(), "stream?rendition=low")).status).toBe(201);
  expect((await daemon.sessions()).at(-1)).toMatchObject({ protocol: "webrtc", rendition: "low" });

  const cwd = temporaryFolder();
  const snapshot = (...words) => must([BINARY, "snapshot", "--host", daemon.url, ...words], { cwd });
  await snapshot("--rendition", "low", "small.jpg");
  expect(await sizeOf(join(cwd, "small.jpg"))).toBe("160x120");
  const named = (await snapshot()).trim();
  expect(named).toMatch(/^stream-\d{8}T[\d.]+Z\.jpg$/);
  expect(await sizeOf(join(cwd, named))).toBe("320x240");

  const player = start([BINARY, "play", daemon.url, "--rendition", "low", "--sink", "fakesink"]);
  await until(
    () => player.stderr.includes("playing"),
    () => player.stderr,
  );
  expect((await daemon.sessions()).at(-1)).toMatchObject({ protocol: "udp", rendition: "low" });
});

test("an unknown rendition is refused by every server, and starts nothing", async () => {
  const daemon = await startDaemon(LOW);
  const replies = await Promise.all([
    daemon.post("/start?port=5000&rendition=lwo"),
    daemon.get("/info?rendition=lwo"),
    daemon.get("/stream.sdp?port=5000&rendition=lwo"),
    daemon.get("/api/v1/streams/stream/snapshot.jpg?rendition=lwo"),
    postOffer(daemon, offer(), "stream?rendition=lwo"),
  ]);
  expect(replies.map(({ status }) => status)).toEqual([400, 400, 400, 404, 404]);
  expect(replies[0].body).toBe('Incorrect request: no rendition "lwo"; did you mean "low"?');
  expect((await run(["ffprobe", at(daemon, "lwo")])).stderr).toContain("404");
  expect((await daemon.stream()).state).toBe("idle");
  for (const name of ["main", "auto"]) expect((await daemon.get(`/info?rendition=${name}`)).status).toBe(200);
});

test("a stream with no video has no rendition", async () => {
  const daemon = await startDaemon({ main: { pipeline: PIPELINES.Opus }, ...LOW });
  expect((await daemon.get("/info?rendition=low")).body).toContain("has no video");
  expect(await daemon.stream()).toMatchObject({ renditions: [], warnings: [] });
});

test("/start for another rendition replaces the session on that port", async () => {
  const daemon = await startDaemon(LOW);
  const viewer = await watch(daemon);
  const id = await daemon.join(viewer.port, "&rendition=low");
  expect(id).not.toBe(viewer.id);
  expect(await daemon.join(viewer.port, "&rendition=low")).toBe(id);
  expect(await daemon.sessions()).toMatchObject([{ id: Number(id), rendition: "low" }]);
});

test("a file with a long GOP is decoded from its last key frame, and the rendition starts at the present", async () => {
  const pipeline = await filePipeline({ seconds: 4 });
  const daemon = await startDaemon({ main: { pipeline }, "rendition.low": { height: 120, framerate: 10 } });
  const main = await watch(daemon);
  await main.moreFrames(45);
  const framesBefore = framesIn(main.packets);
  const low = await watch(daemon, "low");
  // Past the end of the file, which starts again.
  await main.moreFrames(120);
  expect(await renditionOf(daemon)).toMatchObject({ source: "decoded", framerate: 10, state: "playing" });
  expect(gapsIn(low.packets)).toEqual([]);
  expect(Math.min(...stepsIn(low.packets))).toBeGreaterThan(4500);
  const seconds = ((low.packets.at(-1).timestamp - low.packets[0].timestamp + 2 ** 32) % 2 ** 32) / 90_000;
  expect(seconds).toBeLessThan((framesIn(main.packets) - framesBefore) / 30 + 0.7);
  expect(seconds).toBeGreaterThan(2);
});

test.each([
  ["keeps its aspect ratio in square pixels", "width=360,height=288,pixel-aspect-ratio=64/45", 144, "256x144"],
  ["is not scaled up", "width=320,height=240", 720, "320x240"],
  ["has even sides", "width=322,height=242", 101, "136x102"],
  ["is made progressive", "width=320,height=240,interlace-mode=interleaved", 120, "160x120"],
])("the picture %s", async (_, fields, height, size) => {
  const pipeline = `videotestsrc is-live=true ! video/x-raw,format=I420,${fields} ! ${X264} ! rtph264pay`;
  const daemon = await startDaemon({ main: { pipeline }, "rendition.low": { height } });
  expect(await sizeOf(at(daemon))).toBe(size);
});

test("it follows a change of the source's size", async () => {
  const caps = (size) => `video/x-raw,format=I420,${size},framerate=30/1`;
  const pipeline = `videotestsrc is-live=true ! capsfilter name=size caps=${caps("width=320,height=240")} ! ${X264} ! rtph264pay`;
  const daemon = await startDaemon({ main: { pipeline, controls: "size.caps" }, ...LOW });
  const low = await watch(daemon, "low");
  await must([BINARY, "set", "--host", daemon.url, "size.caps", caps("width=480,height=240")]);
  await until(async () => (await renditionOf(daemon)).width === 240, "the new width");
  await low.moreFrames(5);
  expect(gapsIn(low.packets)).toEqual([]);
  expect(await daemon.stream()).toMatchObject({ restarts: 0, warnings: [] });
});

test("the audio inside MPEG-TS comes with it as Opus, and one without audio has none", async () => {
  const withAudio = `${PIPELINES["bare MPEG-TS"]} ${TONE} ! audioconvert ! avenc_aac ! queue ! stream.`;
  const streams = { "stream.loud": { pipeline: withAudio }, "stream.mute": { pipeline: PIPELINES["bare MPEG-TS"] } };
  const daemon = await startDaemon({ ...streams, ...LOW });
  const player = rtspsrc(`rtsp://127.0.0.1:${daemon.rtspPort}/loud/low`, "tcp", ["video", "audio"]);
  await player.decodes(10);
  await player.decodes(10, "audio");
  expect((await daemon.get("/info?stream=mute&rendition=low")).body.split("\n")).toHaveLength(1);
  expect(await daemon.stream(1)).toMatchObject({ warnings: [], renditions: [{ name: "low" }] });
});

test("video from in front of an encoder with look-ahead waits for the audio that goes with it", async () => {
  const slow = "x264enc speed-preset=ultrafast rc-lookahead=30 bframes=3 option-string=mbtree=1";
  const pipeline = WITH_AUDIO.replace(X264, slow).replace(
    "! opusenc",
    "! queue max-size-time=5000000000 max-size-buffers=0 ! opusenc",
  );
  const daemon = await startDaemon({ main: { pipeline }, ...LOW });
  const port = freePort();
  const [video, videoReports, audio, audioReports] = await Promise.all(
    [0, 1, 2, 3].map((n) => receiver({ port: port + n })),
  );
  await daemon.join(port, "&rendition=low");
  await Promise.all([videoReports.more(2), audioReports.more(2)]);
  /** The least time from capture to arrival, by the sender report. */
  const delayOf = ({ packets }, reports, clockRate) => {
    const { data } = reports.packets.at(-1);
    const wallTime = (data.readUInt32BE(8) - 2_208_988_800 + data.readUInt32BE(12) / 2 ** 32) * 1000;
    const captured = ({ timestamp }) => wallTime + (((timestamp - data.readUInt32BE(16)) | 0) * 1000) / clockRate;
    return Math.min(...packets.slice(-30).map((packet) => performance.timeOrigin + packet.at - captured(packet)));
  };
  const audioDelay = delayOf(audio, audioReports, 48_000);
  expect(audioDelay).toBeGreaterThan(900);
  expect(Math.abs(delayOf(video, videoReports, 90_000) - audioDelay)).toBeLessThan(300);
});

test("its bitrate is a control, which outlasts the worker and leaves the pipeline's own alone", async () => {
  const pipeline = `${NOISE} ! ${X264} bitrate=900 ! rtph264pay`;
  const daemon = await startDaemon({ main: { pipeline }, "rendition.low": { height: 120, bitrate: "1.2M" } });
  const controls = async () =>
    (await daemon.admin("GET", "/api/v1/streams/stream/controls")).body.controls.map(({ name, value }) => [
      name,
      value,
    ]);
  const set = (...words) => must([BINARY, "set", "--host", daemon.url, ...words]);
  const reaches = (least, most) =>
    until(async () => {
      const { bitrate } = await renditionOf(daemon);
      return bitrate > least && bitrate < most;
    }, `a bitrate from ${least} to ${most}`);
  const low = await watch(daemon, "low");
  await reaches(800_000, 1_600_000);
  expect(await set("low.bitrate", "300k")).toBe("rendition.low.bitrate = 300\n");
  expect(await set("bitrate", "700")).toBe("encoder.bitrate = 700\n");
  await reaches(150_000, 450_000);

  process.kill(daemon.workers()[0], "SIGKILL");
  await until(async () => (await daemon.stream()).restarts === 1, "the restart");
  await low.moreFrames(70);
  await reaches(150_000, 450_000);
  expect(await controls()).toEqual([
    ["encoder.bitrate", 700],
    ["rendition.low.bitrate", 300],
  ]);
  expect(new Set(low.packets.map(({ ssrc }) => ssrc)).size).toBe(1);
  expect((await run([BINARY, "set", "--host", daemon.url, "low.bitrate", "1"])).stderr).toContain("from 16 to 100000");
});

test("a rendition's own pipeline gives its own codec, and has its encoder's bitrate", async () => {
  const own = { height: 120, pipeline: "vp8enc deadline=1 target-bitrate=123000 ! rtpvp8pay" };
  const daemon = await startDaemon({ "rendition.low": own });
  expect((await daemon.admin("GET", "/api/v1/streams/stream/controls")).body.controls[1].value).toBe(123);
  expect(await sizeOf(at(daemon))).toBe("160x120");
  expect(await renditionOf(daemon)).toMatchObject({ encoding: "VP8", encoder: "vp8enc" });
});

test("a reload adds, changes and removes renditions, and the stream runs on", async () => {
  const daemon = await startDaemon();
  const main = await watch(daemon);
  const workers = daemon.workers();
  await daemon.reload(LOW);
  const low = await watch(daemon, "low");
  await daemon.reload({ "rendition.low": { height: 60 } });
  await until(async () => (await renditionOf(daemon)).height === 60, "the new height");
  await low.moreFrames(5);
  expect(gapsIn(low.packets)).toEqual([]);
  await daemon.reload({});
  await low.silence();
  expect(await daemon.sessions()).toMatchObject([{ rendition: "main" }]);
  expect(daemon.stderr).toContain("left (its rendition was removed)");
  expect(daemon.workers()).toEqual(workers);
  expect(stepsIn(main.packets)).toEqual([3000]);
});

test("the documented NVR set-up records the main stream and looks at the small one", async () => {
  const page = readFileSync(join(ROOT, "docs/guides/qualities.md"), "utf8");
  const [first, own] = Array.from(page.matchAll(/```ini\n(.*?)```/gs), ([, text]) => text);
  const cwd = temporaryFolder();
  const port = freePort();
  const ports = `[api]\nport = ${freePort()}\n[rtsp]\nport = ${port}\n[discovery]\nenabled = false\n`;
  await Bun.write(join(cwd, "rig.ini"), first + own + ports);
  const daemon = start([BINARY, "-c", "rig.ini"], { cwd });
  await until(
    () => daemon.stderr.includes(" serves "),
    () => daemon.stderr,
  );
  const commands = page.match(/^ffmpeg .*/gm);
  for (const command of commands) start(command.replace("DEVICE:8554", `127.0.0.1:${port}`).split(" "), { cwd });
  await until(
    () => ["kept-001.mp4", "seen-005.jpg"].every((name) => readdirSync(cwd).includes(name)),
    "the files",
    40_000,
  );
  expect(await sizeOf(join(cwd, "kept-000.mp4"))).toBe("1280x720");
  expect(await sizeOf(join(cwd, "seen-002.jpg"))).toBe("640x360");
  expect(await sizeOf(`rtsp://127.0.0.1:${port}/stream/small`)).toBe("426x240");
});
