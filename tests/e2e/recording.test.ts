import { expect, test } from "bun:test";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { LIVE_H264, X264 } from "../support/daemon";
import { NOISE } from "../support/players";
import { must, until } from "../support/processes";
import { countingFrom, endOf, numberedFilm, numbersIn, probe, startRecorder } from "../support/recording";

const digest = (bytes) => Bun.hash(bytes);
const ALL = "/api/v1/recordings";

test("a recording starts at the key frame before its pre-roll, and its segments hold every frame once", async () => {
  const film = await numberedFilm({ seconds: 30, gop: 30, options: ["-bf", "2"] });
  const daemon = await startRecorder({ main: { pipeline: film.pipeline }, recording: { pre_roll: 2, segment: 2 } });
  await daemon.reaches("playing");
  await Bun.sleep(4500);
  const asked = Date.now();
  const { id, started } = await daemon.record();
  const answered = Date.now();
  expect(Date.parse(started)).toBeLessThanOrEqual(asked - 2000 + (answered - asked));
  expect(Date.parse(started)).toBeGreaterThan(asked - 3500);
  await daemon.recordingWith(id, ({ files }) => files.length >= 3);
  const stopped = Date.now();
  const recording = await daemon.stopRecording(id);
  expect(recording).toMatchObject({ state: "finished", error: null, lost_frames: 0, started });
  expect(endOf(recording)).toBeGreaterThanOrEqual(stopped);

  const numbers = await numbersIn(daemon.pathsOf(recording), film);
  const [first] = numbers[0];
  expect(numbers.flat()).toEqual(countingFrom(first, Math.round(30 * recording.duration)));
  expect(numbers.slice(0, -1).map(({ length }) => length)).toEqual(numbers.slice(1).map(() => 60));
  for (const [index, file] of recording.files.entries()) {
    expect(numbers[index][0] % 30).toBe(0);
    expect(Math.round(0.03 * (Date.parse(file.started) - Date.parse(started)))).toBe(numbers[index][0] - first);
    expect(file).toMatchObject({ stream: "stream", bytes: statSync(daemon.pathsOf(recording)[index]).size });
    expect(file.duration).toBeCloseTo(numbers[index].length / 30, 2);
  }
  expect(await daemon.stopRecording(id)).toEqual(recording);
});

test("with a 10 s group of pictures and no pre-roll, two cameras both start before the command", async () => {
  const camera = { pipeline: LIVE_H264, on_demand: false };
  const daemon = await startRecorder({ "stream.left": camera, "stream.right": camera });
  await Promise.all([daemon.reaches("playing", 0), daemon.reaches("playing", 1)]);
  await Bun.sleep(1500);
  expect(existsSync(daemon.shelf)).toBe(false);
  const asked = Date.now();
  const name = '../Scene "4" <b>';
  const { id } = await daemon.record({ name });
  expect((await daemon.stream(1)).recording).toBe(true);
  const again = await daemon.admin("POST", ALL, { streams: ["right"] });
  expect(again).toMatchObject({ status: 409, body: { error: { message: expect.stringContaining(id) } } });
  expect((await daemon.admin("DELETE", `${ALL}/${id}`)).status).toBe(409);

  const photo = await daemon.record({ type: "photo" });
  expect(photo).toMatchObject({ state: "finished", files: [{ stream: "left" }, { stream: "right" }] });
  for (const path of daemon.pathsOf(photo))
    expect((await probe(path)).video).toMatchObject({ codec_name: "mjpeg", width: 320 });
  for (const { started } of photo.files) expect(Date.parse(started)).toBeWithin(asked - 100, Date.now());

  const recording = await daemon.stopRecording(id);
  expect(recording).toMatchObject({ name, state: "finished", files: [{ stream: "left" }, { stream: "right" }] });
  for (const [index, path] of daemon.pathsOf(recording).entries()) {
    expect(Date.parse(recording.files[index].started)).toBeLessThan(asked - 1000);
    expect((await probe(path)).video.frames[0].key).toBe(true);
  }
  expect(daemon.folders()).toEqual([id, photo.id]);
  expect(await daemon.recordings("?limit=1")).toMatchObject({ recordings: [{ id: photo.id }], next: photo.id });
  expect(await daemon.recordings(`?before=${photo.id}`)).toMatchObject({ recordings: [recording], next: null });
});

test("an idle stream is started for a recording, whose file comes whole or by range, and can be deleted", async () => {
  const daemon = await startRecorder({
    main: { linger: 0, pipeline: `${NOISE} ! ${X264} bitrate=30000 ! rtph264pay` },
  });
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ duration }) => duration > 1);
  const recording = await daemon.stopRecording(id);
  await daemon.reaches("idle");
  const bytes = readFileSync(daemon.pathsOf(recording)[0]);
  const get = async (range, method = "GET") => {
    const reply = await fetch(daemon.url + recording.files[0].url, { method, headers: range ? { range } : {} });
    const [contentRange, length] = ["content-range", "content-length"].map((name) => reply.headers.get(name));
    return { status: reply.status, contentRange, length, body: digest(await reply.arrayBuffer()) };
  };
  const size = bytes.length;
  expect(size).toBeGreaterThan(2 << 20);
  expect(await get()).toMatchObject({ status: 200, body: digest(bytes) });
  expect(await get("bytes=7-")).toMatchObject({ status: 206, body: digest(bytes.subarray(7)) });
  expect(await get(undefined, "HEAD")).toMatchObject({ status: 200, length: `${size}` });
  expect(await get("bytes=10-19")).toMatchObject({
    status: 206,
    contentRange: `bytes 10-19/${size}`,
    length: "10",
    body: digest(bytes.subarray(10, 20)),
  });
  expect(await get("bytes=-5")).toMatchObject({ status: 206, body: digest(bytes.subarray(-5)) });
  expect(await get(`bytes=${size}-`)).toMatchObject({ status: 416, contentRange: `bytes */${size}` });
  expect((await daemon.get(`${ALL}/${id}/files/..%2F..%2Frig.ini`)).status).toBe(404);
  expect((await probe(daemon.url + recording.thumbnail)).video).toMatchObject({ width: 320, height: 240 });
  expect((await daemon.get("/metrics")).body).toContain(`ros3d_recorded_bytes_total ${size}\n`);

  expect((await daemon.admin("DELETE", `${ALL}/${id}`)).status).toBe(204);
  expect(daemon.folders()).toEqual([]);
  expect((await daemon.get(`${ALL}/${id}`)).status).toBe(404);
});

test("a change of size in mid-stream goes on in a new file, with no frame lost", async () => {
  const file = join(temporaryFolder(), "two-sizes.h264");
  const part = (size, seconds) =>
    `ffmpeg -v error -f lavfi -i testsrc2=size=${size}:rate=30 -t ${seconds} -preset ultrafast -f h264 -`;
  await must(["sh", "-ec", `(${part("160x120", 1)}; ${part("320x180", 20)}) > ${file}`]);
  const daemon = await startRecorder({
    main: { pipeline: `filesrc location=${file} ! video/x-h264,framerate=30/1 ! h264parse ! rtph264pay` },
  });
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ files }) => files.length === 2);
  const [small, large] = await Promise.all(daemon.pathsOf(await daemon.stopRecording(id)).map(probe));
  expect(small).toMatchObject({ complaints: "", video: { width: 160, frames: { length: 30 } } });
  expect(large).toMatchObject({ complaints: "", video: { width: 320 } });
});

test("mode = always records from the start, through a reload, and finishes its files at a stop", async () => {
  const sections = { recording: { mode: "always", min_free: "1M", folder: temporaryFolder() } };
  const daemon = await startRecorder(sections);
  const { id } = await until(async () => (await daemon.recordings()).in_progress[0], "a recording");
  await daemon.recordingWith(id, ({ duration }) => duration > 0);
  await daemon.reload({ ...sections, main: { pipeline: LIVE_H264.replace("ball", "smpte") } });
  await daemon.recordingWith(id, ({ files }) => files[1]?.duration > 0);
  const stopped = Date.now();
  for (const pid of [daemon.pid, ...daemon.workers()]) process.kill(pid, "SIGTERM");
  expect(await daemon.exited).toBe(0);
  const manifest = JSON.parse(readFileSync(join(daemon.shelf, id, "recording.json"), "utf8"));
  expect(manifest).toMatchObject({
    format: 1,
    state: "finished",
    error: null,
    files: [{ finished: true }, { finished: true }],
  });
  expect(endOf(manifest)).toBeGreaterThanOrEqual(stopped);
});

test("what cannot be recorded is refused with the reason, and leaves nothing", async () => {
  const daemon = await startRecorder({ main: { pipeline: "audiotestsrc is-live=true ! rtpgstpay" } });
  const refusalOf = async (body) => {
    const { status, body: reply } = await daemon.admin("POST", ALL, body);
    return `${status} ${reply.error?.message}`;
  };
  expect(await refusalOf({})).toBe("503 stream: its X-GST cannot be recorded");
  expect(await refusalOf({ type: "photo" })).toMatch(/^404 .*no video track/);
  expect(await refusalOf({ streams: ["steam"] })).toMatch(/^404 .*did you mean "stream"/);
  expect(await refusalOf({ stream: "stream" })).toMatch(/^400 .*did you mean "streams"/);
  for (const body of [{ streams: [] }, { name: 5 }, { type: "film" }, [], "text", 5])
    expect([body, await refusalOf(body)]).toEqual([body, expect.stringMatching(/^400 /)]);
  expect(daemon.folders()).toEqual([]);
  expect(await daemon.warnings()).toBe("");

  const fallback = await startRecorder({ main: { engine: "gst-launch" }, recording: { mode: "always" } });
  expect((await fallback.admin("POST", ALL)).status).toBe(501);
  expect(await fallback.warnings()).toContain("nothing is recorded");
});
