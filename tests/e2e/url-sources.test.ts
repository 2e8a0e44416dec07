import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { check, checkPipeline } from "../support/check";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { cameraUrl, clockRatioOf, encoding, PASSWORD, rtspCamera } from "../support/ip-camera";
import { needsMediamtx } from "../support/mediamtx";
import { freePort } from "../support/network";
import { ffmpeg } from "../support/players";
import { must, start, until } from "../support/processes";
import { receiver } from "../support/receiver";

const encodingsOf = async (daemon) => (await daemon.stream()).tracks.map((track) => track.encoding);

async function clip(name, audio, seconds = 2) {
  const file = join(temporaryFolder(), name);
  await must([...encoding(audio).filter((word) => word !== "-re"), "-t", String(seconds), file]);
  return file;
}

async function playsBoth(daemon) {
  const viewer = ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]);
  await Promise.all([viewer.decodes(), viewer.decodes(5, "audio")]);
  return viewer;
}

needsMediamtx(() => {
  test("an RTSP camera's video and audio are passed on, with its password masked, through its reboot", async () => {
    const port = freePort();
    const switchOff = await rtspCamera(port, "pcm_alaw");
    const daemon = await startDaemon({ main: { pipeline: cameraUrl(port) } }, { args: ["-d"] });
    // This viewer comes before the daemon knows that there is audio.
    const video = await receiver();
    const audio = await receiver({ port: video.port + 2 });
    await daemon.join(video.port);
    await Promise.all([video.more(), audio.more()]);
    const viewer = await playsBoth(daemon);
    expect(await encodingsOf(daemon)).toEqual(["H264", "PCMA"]);
    const graph = (await daemon.admin("GET", "/api/v1/streams/stream/graph.dot")).body;
    expect(graph).toContain("GstRtpH264Depay");
    expect(graph).not.toMatch(/avdec_|[Xx]264[Ee]nc|ALaw/);

    await switchOff();
    await until(async () => /was refused/.test((await daemon.stream()).error), "the reason");
    await rtspCamera(port, "pcm_alaw");
    await Promise.all([viewer.decodes(), viewer.decodes(5, "audio"), audio.more()]);
    expect(JSON.stringify(await daemon.stream()) + graph + daemon.stderr).not.toContain(PASSWORD);
  }, 60_000);

  test("a camera that is off at first is waited for, and may come back with other tracks", async () => {
    const port = freePort();
    const video = await receiver();
    const audio = await receiver({ port: video.port + 2 });
    const daemon = await startDaemon({ main: { pipeline: cameraUrl(port), destinations: `127.0.0.1:${video.port}` } });
    await daemon.reaches("retrying");
    const switchOff = await rtspCamera(port);
    await video.more();
    expect(await encodingsOf(daemon)).toEqual(["H264"]);
    await switchOff();
    await rtspCamera(port, "aac");
    await audio.more();
    expect(await encodingsOf(daemon)).toEqual(["H264", "MPEG4-GENERIC"]);
  }, 60_000);

  test("check reports a camera's tracks and renditions, a wrong password, and audio that a pipeline drops", async () => {
    const port = freePort();
    await rtspCamera(port, "pcm_mulaw");
    const url = cameraUrl(port);
    const [bare, refused, written] = await Promise.all([
      check(`[main]\npipeline = ${url}\n[rendition.low]\nheight = 120\n`),
      checkPipeline(url.replace(PASSWORD, "not-this-one")),
      checkPipeline(`rtspsrc location=${url} protocols=tcp latency=100 ! rtph264depay ! h264parse ! rtph264pay`),
    ]);
    expect(bare).toMatchObject({ code: 0, errors: "" });
    expect(bare.warnings).not.toMatch(/linking|left out/);
    expect(bare.streams[0]).toMatchObject({
      tracks: [{ encoding: "H264", width: 320 }, { encoding: "PCMU" }],
      renditions: [{ name: "low", height: 120, source: "decoded" }],
    });
    expect(refused.errors).toContain("check the user name and password");
    expect(JSON.stringify(refused)).not.toContain("not-this-one");
    expect(written.warnings).toContain("the camera has audio, which this pipeline leaves out");
  }, 60_000);
});

test("an RTSP camera that sends MPEG-TS has its video and audio taken out of that", async () => {
  const file = await clip("clip.ts", "aac", 20);
  const pipeline = `filesrc location=${file} ! tsparse set-timestamps=true alignment=7 ! rtpmp2tpay`;
  const daemon = await startDaemon({ main: { pipeline: (await startDaemon({ main: { pipeline } })).rtspUrl } });
  await playsBoth(daemon);
  expect(await encodingsOf(daemon)).toEqual(["H264", "MPEG4-GENERIC"]);
});

test.each(["clip.mp4", "clip.ts"])("%s plays from a web server, at its own pace", async (name) => {
  const file = await clip(name, "aac", 20);
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, routes: { "/clip": Bun.file(file) } });
  afterTest(() => server.stop(true));
  const daemon = await startDaemon({ main: { pipeline: `${server.url}clip` } });
  const viewer = await receiver();
  await daemon.join(viewer.port);
  await Promise.all([playsBoth(daemon), viewer.moreFrames(45)]);
  expect(clockRatioOf(viewer.packets)).toBeWithin(0.6, 1.6);
});

test("an SRT sender that calls us is streamed over its one connection", async () => {
  const port = freePort();
  const pipeline = `srt://127.0.0.1:${port}?mode=listener`;
  const daemon = await startDaemon({ main: { pipeline, on_demand: false } });
  await until(() => must(["ss", "-Hlun", `sport = ${port}`]), "the listener");
  const sender = start([...encoding("aac"), "-f", "mpegts", `srt://127.0.0.1:${port}`]);
  await playsBoth(daemon);
  expect([sender.child.exitCode, (await daemon.stream()).restarts]).toEqual([null, 0]);
});

test("an MJPEG camera over HTTP plays, with timestamps that follow the clock", async () => {
  const port = freePort();
  const source = ["-re", "-f", "lavfi", "-i", "testsrc2=size=320x240:rate=10", "-pix_fmt", "yuvj420p"];
  const output = ["-content_type", "multipart/x-mixed-replace;boundary=ffmpeg", "-f", "mpjpeg", "-listen", "1"];
  start([
    "ffmpeg",
    "-nostdin",
    ...source,
    "-huffman",
    "default",
    "-force_duplicated_matrix",
    "1",
    ...output,
    `http://127.0.0.1:${port}`,
  ]);
  await until(() => must(["ss", "-Hltn", `sport = ${port}`]), "the camera");
  const daemon = await startDaemon({ main: { pipeline: `http://127.0.0.1:${port}/video`, on_demand: false } });
  const viewer = await receiver();
  await daemon.join(viewer.port);
  await ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]).decodes();
  expect(await encodingsOf(daemon)).toEqual(["JPEG"]);
  expect(clockRatioOf(viewer.packets)).toBeWithin(0.6, 1.6);
});

test.each([
  ["a clip.mp4", "aac", "MPEG4-GENERIC", (file) => Bun.pathToFileURL(file).href],
  ["clip.mkv", "libopus", "OPUS", (file) => file],
])("the file %s plays in a loop, with its audio", async (name, audio, expected, urlOf) => {
  const daemon = await startDaemon({ main: { pipeline: urlOf(await clip(name, audio, 1)) } });
  await (await playsBoth(daemon)).decodes(20);
  expect(await encodingsOf(daemon)).toEqual(["H264", expected]);
  expect(await daemon.stream()).toMatchObject({ restarts: 0, warnings: [] });
});

test.each([
  ["clip.mkv", "-c:v libx265 -c:a ac3", ["H265", "AC3"]],
  ["clip.webm", "-c:v libvpx -c:a libvorbis", ["VP8", "VORBIS"]],
  ["clip.avi", "-c:v mpeg4 -c:a libmp3lame", ["MP4V-ES", "MPA"]],
  ["clip.mkv", "-map 1 -map 1 -map 0 -map 0 -c:v libx264 -c:a flac", ["H264", "L16"]],
  ["clip.mp4", "-vn -c:a aac", ["MPEG4-GENERIC"]],
])("%s of %s has the tracks %j", async (name, options, expected) => {
  const file = join(temporaryFolder(), name);
  const inputs = "-f lavfi -i testsrc2=size=64x64:rate=15 -f lavfi -i sine -t 1 -pix_fmt yuv420p";
  await must(["ffmpeg", ...`${inputs} ${options}`.split(" "), file]);
  const { errors, streams } = await checkPipeline(`file://${file}`);
  expect([errors, streams[0].tracks.map((track) => track.encoding)]).toEqual(["", expected]);
});

test("a file's odd audio is decoded, and audio that nothing reads is left out with a warning", async () => {
  const wide = await clip("wide.mov", "pcm_alaw");
  const [odd, unreadable] = ["odd.mkv", "unreadable.mkv"].map((name) => join(temporaryFolder(), name));
  await must(["ffmpeg", "-i", wide, "-c:v", "copy", "-c:a", "pcm_alaw", "-ar", "16000", odd]);
  expect((await checkPipeline(odd)).streams[0].tracks).toMatchObject([{}, { encoding: "L16", sample_rate: 16_000 }]);
  const text = Buffer.from(await Bun.file(await clip("known.mkv", "libopus")).bytes()).toString("latin1");
  writeFileSync(unreadable, text.replace("A_OPUS", "A_NONE"), "latin1");
  expect(await checkPipeline(unreadable)).toMatchObject({
    code: 0,
    warnings: expect.stringContaining("its audio is left out: no installed plugin reads"),
  });
});

test("a server that never answers is a stall with a reason, and does not hold up a stop", async () => {
  const server = Bun.listen({ hostname: "127.0.0.1", port: freePort(), socket: { data() {} } });
  afterTest(() => server.stop(true));
  const pipeline = `rtsp://127.0.0.1:${server.port}/live`;
  const daemon = await startDaemon({ main: { pipeline, on_demand: false, stall_timeout: 1 } });
  await daemon.reaches("retrying");
  expect((await daemon.stream()).error).toMatch(/^stalled: .*has not answered OPTIONS/);
  daemon.kill("SIGTERM");
  expect(await daemon.exited).toBe(0);
});

test("check says what is wrong with a URL", async () => {
  const text = join(temporaryFolder(), "notes.txt");
  writeFileSync(text, "These are no pictures.\n".repeat(100));
  const raw = join(temporaryFolder(), "raw.y4m");
  await must(["ffmpeg", "-f", "lavfi", "-i", "testsrc2=size=64x48", "-t", "1", "-pix_fmt", "yuv420p", raw]);
  for (const [config, cause] of [
    [`pipeline = rtsp://127.0.0.1:${freePort()}/live`, "was refused"],
    ["pipeline = srt://127.0.0.1:9000?latency=200000", "write latency=200"],
    ["pipeline = rtps://127.0.0.1/live", "no installed plugin reads rtps://"],
    ["pipeline = /dev/video0", '"ros3d-stream init" writes one'],
    ["pipeline = file:///nonexistent/clip.mp4", "No such file"],
    [`pipeline = file://${text}`, "text file"],
    [`pipeline = file://${raw}`, "its video cannot be passed on as it is"],
    [`pipeline = file://${raw}\nengine = gst-launch`, "cannot stream from a bare URL"],
  ]) {
    expect(await check(`[main]\n${config}\n`)).toMatchObject({ code: 1, errors: expect.stringContaining(cause) });
  }
});
