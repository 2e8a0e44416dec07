import { expect, test } from "bun:test";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { X264 } from "../support/daemon";
import {
  clapErrors,
  clapperFilm,
  ffprobe,
  numbersOf,
  recordedFrames,
  shownByFfmpeg,
  shownByGStreamer,
} from "../support/numbers";
import { NOISE } from "../support/players";
import { run, statOf, until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";
import { endOf, processesNamed, processNamed, startRecorder } from "../support/recording";
import { PROMPT, startRig } from "../support/stereo";
import { descriptorsOf } from "../support/usage";

const iso = (time) => new Date(Math.round(time)).toISOString();
const rangeOf = (from, to) => `from=${iso(from)}&to=${iso(to)}`;
const spansOf = async (daemon, query = "") => (await daemon.get(`/api/v1/footage?${query}`)).body.spans;

async function clip(daemon, stream, query) {
  const response = await fetch(`${daemon.url}/api/v1/footage/${stream}.mp4?${query}`);
  if (response.status !== 200) throw new Error(`${response.status} ${await response.text()}\n${daemon.stderr}`);
  const path = join(temporaryFolder(), "clip.mp4");
  writeFileSync(path, await response.bytes());
  return { path, headers: response.headers };
}

const BASE = "x264enc speed-preset=ultrafast threads=1 pass=quant quantizer=18";
const ENCODERS = {
  "B-frames": `${BASE} bframes=3 b-adapt=false b-pyramid=true key-int-max=23 ! rtph264pay`,
  "an open group of H.264": `${BASE} bframes=2 b-adapt=false key-int-max=17 option-string=open-gop=1 ! rtph264pay`,
  "H.265": "x265enc speed-preset=ultrafast key-int-max=19 ! rtph265pay",
  VP9: "vp9enc deadline=1 cpu-used=8 lag-in-frames=0 keyframe-max-dist=13 ! rtpvp9pay",
  VP8: "vp8enc deadline=1 keyframe-max-dist=13 ! rtpvp8pay",
  JPEG: "jpegenc ! rtpjpegpay",
};

test.each([
  ["B-frames", "H.265"],
  ["an open group of H.264", "VP9"],
  ["JPEG", "VP8"],
])(
  "a clip of %s and of %s has the frames asked for, across the files of a take and the loop",
  async (...names) => {
    const rig = await startRig();
    const eyes = ["left", "right"];
    const streams = eyes.map((eye, index) => [
      `stream.${eye}`,
      { pipeline: `${rig.camera(eye)} ! ${ENCODERS[names[index]]}` },
    ]);
    const daemon = await startRecorder({ ...Object.fromEntries(streams), recording: { mode: "always", segment: 1 } });
    const lasts =
      (seconds) =>
      ({ files }) =>
        eyes.every(
          (eye) =>
            files.filter(({ stream }) => stream === eye).reduce((sum, { duration }) => sum + duration, 0) > seconds,
        );
    const loop = await daemon.loopWith(lasts(2));
    const take = await daemon.record();
    await daemon.recordingWith(take.id, lasts(1.5));
    const first = await daemon.stopRecording(loop.id);
    await daemon.recordingWith(take.id, lasts(4));
    const second = await daemon.stopRecording(take.id);

    for (const eye of eyes) {
      const early = await recordedFrames(daemon, first, eye);
      const late = await recordedFrames(daemon, second, eye);
      const all = [...early, ...late.filter(({ captured }) => captured > early.at(-1).captured + 3)];
      const [span, ...others] = await spansOf(daemon, `stream=${eye}`);
      expect([Date.parse(span.started), others]).toEqual([all[0].captured, []]);
      expect(Math.abs(endOf(span) - all.at(-1).captured - 33)).toBeLessThan(35);
      for (const [from, to] of [
        [7, all.length - 9],
        [17, 18],
        [22, 61],
        [30, 72],
        [36, 40],
      ]) {
        const wanted = all.slice(from, to);
        const { path, headers } = await clip(daemon, eye, rangeOf(wanted[0].captured - 2, all[to].captured - 2));
        // GStreamer 1.22 shows nothing of a file that is shorter than the hidden frames before its start.
        const [byFfmpeg, byGStreamer] = await Promise.all([
          shownByFfmpeg(path),
          (to - from > 40 ? shownByGStreamer : shownByFfmpeg)(path),
        ]);
        expect([eye, from, numbersOf(byFfmpeg), numbersOf(byGStreamer)]).toEqual([
          eye,
          from,
          numbersOf(wanted),
          numbersOf(wanted),
        ]);
        const errors = byFfmpeg.map(({ time }, index) =>
          Math.abs(1000 * time - wanted[index].captured + wanted[0].captured),
        );
        expect(Math.max(...errors)).toBeLessThan(3);
        expect(Math.abs(Date.parse(headers.get("capture-time")) - wanted[0].captured)).toBeLessThan(1.5);
        expect(
          Math.abs(1000 * (await ffprobe(path)).format.duration - all[to].captured + wanted[0].captured),
        ).toBeLessThan(35);
        expect(readFileSync(path).includes("moof")).toBe(false);
      }
    }
  },
  120_000,
);

test("MPEG-TS and intra refresh give whole pictures from the first frame on, and raw video is refused", async () => {
  const rig = await startRig();
  const daemon = await startRecorder({
    "stream.left": { pipeline: `${rig.camera("left")} ! ${PROMPT.replace("=60", "=20")} ! mpegtsmux ! rtpmp2tpay` },
    "stream.right": {
      pipeline: `${rig.camera("right")} ! ${PROMPT.replace("=60", "=20")} intra-refresh=true ! rtph264pay`,
    },
    "stream.raw": { pipeline: "videotestsrc is-live=true ! video/x-raw,format=I420,width=64,height=48 ! rtpvrawpay" },
    recording: { segment: 1 },
  });
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ duration }) => duration > 4.5);
  const take = await daemon.stopRecording(id);
  const key = Date.parse(take.files.filter(({ stream }) => stream === "right")[1].started);
  for (const [eye, start] of [["left", key + 400], ...[-15, 0, 400].map((after) => ["right", key + after])]) {
    const { path, headers } = await clip(daemon, eye, rangeOf(start, start + 2000));
    for (const frames of await Promise.all([shownByFfmpeg(path), shownByGStreamer(path)])) {
      expect([eye, numbersOf(frames)]).toEqual([eye, frames.map((_, index) => (frames[0].number + index) & 255)]);
      expect([eye, frames.at(-1).time - frames[0].time > 1.85]).toEqual([eye, true]);
    }
    expect(headers.get("footage-gaps")).toBeNull();
  }
  const { status, body } = await daemon.get(`/api/v1/footage/raw.mp4?recording=${id}`);
  expect([status, body.error.message]).toEqual([422, expect.stringContaining('"record export" converts it')]);
});

test.each([
  ["AAC", "-c:a aac", "aacparse ! rtpmp4gpay", "aac"],
  ["Opus", "-c:a libopus", "rtpopuspay", "opus"],
  ["G.711", "-c:a pcm_mulaw", "rtppcmupay", "pcm_s16be", 8000],
])(
  "%s stays in step in a clip, across files and a gap, which is reported",
  async (_, options, payloader, codec, rate = 48_000) => {
    const source = `filesrc location=${await clapperFilm(options, rate)} ! matroskademux name=d`;
    const pipeline = `${source} d.video_0 ! queue ! h264parse ! rtph264pay name=pay0 d.audio_0 ! queue ! ${payloader} name=pay1 pt=97`;
    const daemon = await startRecorder({ main: { pipeline }, recording: { segment: 1 } });
    const { id } = await daemon.record();
    await daemon.recordingWith(id, ({ duration }) => duration > 3);
    const worker = processNamed(daemon, "ros3d-worker");
    process.kill(worker, "SIGSTOP");
    await Bun.sleep(400);
    process.kill(worker, "SIGKILL");
    const killed = Date.now();
    await daemon.recordingWith(id, ({ files }) => endOf(files.at(-1)) > killed + 3500);
    await daemon.stopRecording(id);
    const spans = await spansOf(daemon);
    expect(spans).toHaveLength(2);
    const { path, headers } = await clip(
      daemon,
      "stream",
      rangeOf(Date.parse(spans[0].started) + 230, endOf(spans[1]) - 200),
    );
    // The B-frames that the worker had not sent yet may be a gap of their own.
    const [gapStart, gapEnd] = headers.get("footage-gaps").split(", ").at(-1).split("/").map(Date.parse);
    expect([Math.abs(gapStart - endOf(spans[0])) < 35, gapEnd]).toEqual([true, Date.parse(spans[1].started)]);
    const { audio, video, format, complaints } = await ffprobe(path);
    expect([audio.codec_name, format.tags.comment, complaints]).toEqual([
      codec,
      expect.stringContaining("no footage"),
      "",
    ]);
    expect(Math.abs(audio.duration - video.duration)).toBeLessThan(0.03);
    const errors = await clapErrors(path);
    expect(errors.length).toBeGreaterThan(3);
    // The recorder's own files are within 15 ms.
    expect(errors.filter((error) => !(Math.abs(error) < 0.03))).toEqual([]);
  },
);

test("a clip that ends now has its last frames, and a change of format divides the spans and is refused", async () => {
  const rig = await startRig();
  const config = (width) => ({
    "stream.left": {
      pipeline: `${rig.camera("left")} ! videoscale ! video/x-raw,width=${width},height=180 ! ${ENCODERS["B-frames"]}`,
    },
    recording: { mode: "always", min_free: "1M", folder },
  });
  const folder = temporaryFolder();
  const daemon = await startRecorder(config(320));
  await daemon.loopWith(({ duration }) => duration > 2);
  const now = Date.now();
  const { path, headers } = await clip(daemon, "left", rangeOf(now - 1000, now));
  const frames = await shownByFfmpeg(path);
  expect(numbersOf(frames)).toEqual(frames.map((_, index) => (frames[0].number + index) & 255));
  expect([headers.get("footage-gaps"), frames.at(-1).time > 0.85]).toEqual([null, true]);
  const relative = await clip(daemon, "left", "from=-1s");
  expect(relative.headers.get("footage-gaps")).toBeNull();
  expect([relative.headers.get("accept-ranges"), (await shownByFfmpeg(relative.path)).length > 20]).toEqual([
    "none",
    true,
  ]);

  const url = `${daemon.url}/api/v1/footage/left.mp4?${rangeOf(now - 1000, now)}`;
  const part = await fetch(url, { headers: { Range: "bytes=900-2999", "If-Range": headers.get("etag") } });
  expect([part.status, await part.bytes()]).toEqual([206, new Uint8Array(readFileSync(path).subarray(900, 3000))]);
  expect((await fetch(url, { headers: { Range: "bytes=900-", "If-Range": '"other"' } })).status).toBe(200);
  expect(numbersOf(await shownByFfmpeg(url))).toEqual(numbersOf(frames));

  await daemon.reload(config(160));
  const spans = await until(async () => {
    const found = await spansOf(daemon);
    return found[1]?.duration > 1 && found;
  }, "the second span");
  const { status, body } = await daemon.get("/api/v1/footage/left.mp4");
  expect([status, body.error.message]).toEqual([
    409,
    expect.stringMatching(`from H.264 320x180 to H.264 160x180.* at ${spans[1].started}`),
  ]);
  expect((await ffprobe((await clip(daemon, "left", `from=${spans[1].started}`)).path)).video.width).toBe(160);
  for (const [query, wanted, words] of [
    ["left.mp4?from=yesterday", 400, "from must be a time"],
    ["left.mp4?from=2026-02-30", 400, "from must be a time"],
    ["left.mp4?from=-1m&to=-2m", 400, "later than"],
    ["left.mp4?from=2001-01-01&to=2001-01-02", 404, "no footage"],
    ["lfet.mp4", 404, '"left"'],
    ["left.mp4?start=-1m", 400, 'no parameter "start"'],
    ["left.mov", 404, "STREAM.mp4"],
  ]) {
    const { status, body } = await daemon.get(`/api/v1/footage/${query}`);
    expect([query, status, body.error.message]).toEqual([query, wanted, expect.stringContaining(words)]);
  }
});

test("clips are bounded in number and yield to all else, a lost file is a gap, and a search finds the take", async () => {
  const daemon = await startRecorder({
    main: { pipeline: `${NOISE} ! ${X264} bitrate=30000 key-int-max=30 ! rtph264pay` },
    recording: { segment: 2 },
  });
  const { id } = await daemon.record({ name: "Scène 4" });
  await daemon.recordingWith(id, ({ files, duration }) => files.length > 3 && duration > 9);
  const take = await daemon.stopRecording(id);
  const stalled = Array.from({ length: 4 }, () => {
    const socket = connect(daemon.port, "127.0.0.1").pause();
    socket.write("GET /api/v1/footage/stream.mp4 HTTP/1.1\r\nHost: localhost\r\n\r\n");
    afterTest(() => socket.destroy());
    return socket;
  });
  const niceness = () => processesNamed(daemon, "ros3d-clipper").map((pid) => statOf(pid)[16]);
  await until(() => niceness().join() === "19,19,19,19", niceness);
  const refused = await daemon.get("/api/v1/footage/stream.mp4");
  expect([refused.status, refused.body.error.code]).toEqual([503, "too_many_clients"]);
  for (const socket of stalled) socket.destroy();
  const whole = await clip(daemon, "stream", `recording=${id}`);
  expect(whole.headers.get("content-disposition")).toMatch(
    /filename="Sc_ne 4\.stream\..*filename\*=UTF-8''Sc%C3%A8ne%204\./,
  );
  expect([whole.headers.get("footage-gaps"), (await ffprobe(whole.path)).complaints]).toEqual([null, ""]);

  // Far enough into a file that it has to be searched.
  const { started, duration } = take.files[1];
  const inner = await clip(daemon, "stream", rangeOf(Date.parse(started) + 1490, Date.parse(started) + 1790));
  expect(await shownByFfmpeg(inner.path)).toHaveLength(9);
  rmSync(daemon.pathsOf(take)[1]);
  const gap = (await clip(daemon, "stream", "")).headers.get("footage-gaps").split("/").map(Date.parse);
  expect([Math.round((gap[0] - Date.parse(started)) / 10), Math.round((gap[1] - gap[0]) / 10)].map(Math.abs)).toEqual([
    0,
    Math.round(100 * duration),
  ]);
  await until(() => niceness().length === 0, "the clippers to end");

  await daemon.record({ type: "photo", name: "Slate" });
  const names = async (query) => (await daemon.recordings(`?${query}`)).recordings.map(({ name }) => name);
  expect(await names("q=SCE%CC%80NE")).toEqual(["Scène 4"]);
  expect(await names(`to=${iso(endOf(take))}`)).toEqual(["Scène 4"]);
  expect(await names(`from=${iso(endOf(take) + 100)}`)).toEqual(["Slate"]);
  expect([await names("q=x"), await names("loop=true"), await names("from=-1h&loop=false&limit=1")]).toEqual([
    [],
    [],
    ["Slate"],
  ]);
});

test("clips that are fetched, abandoned or killed cost a viewer and the loop nothing, and leave nothing behind", async () => {
  const daemon = await startRecorder({
    main: { pipeline: `${NOISE} ! ${X264} bitrate=10000 key-int-max=30 ! rtph264pay` },
    recording: { mode: "always", segment: 2 },
  });
  const viewer = await receiver();
  await daemon.join(viewer.port);
  const { id, started } = await daemon.loopWith(({ duration }) => duration > 7);
  const url = `${daemon.url}/api/v1/footage/stream.mp4?to=${iso(Date.parse(started) + 6000)}`;
  const held = () =>
    descriptorsOf(daemon.pid) -
    Bun.spawnSync(["ss", "-Htn", `sport = ${daemon.port}`])
      .stdout.toString()
      .split("\n").length;
  const before = held();
  const curl = (...flags) => run(["curl", "-sf", "-o", "/dev/null", ...flags, url]);
  for (let round = 0; round < 5; round++) {
    const [whole, head] = await Promise.all([
      curl(),
      curl("-I"),
      curl("--limit-rate", "100k", "-m", "0.3"),
      curl("-m", "0.02"),
    ]);
    expect([whole.code, head.code]).toEqual([0, 0]);
  }
  await until(() => !processNamed(daemon, "ros3d-clipper"), "the clippers to end");
  const reader = (await fetch(url)).body.getReader();
  await clip(daemon, "stream", "from=-2s");
  await reader.cancel();
  for (const pid of processesNamed(daemon, "ros3d-clipper")) process.kill(pid, "SIGKILL");
  await until(
    () => !processNamed(daemon, "ros3d-clipper") && held() <= before,
    () => `${before} descriptors, and not ${held()}`,
  );
  expect((await Promise.all([curl(), curl(), curl(), curl()])).map(({ code }) => code)).toEqual([0, 0, 0, 0]);
  const { error, lost_frames } = await daemon.stopRecording(id);
  expect([gapsIn(viewer.packets), error, lost_frames]).toEqual([[], null, 0]);
  expect(daemon.stderr).not.toMatch(/a bug|a request failed/);
});
