import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { LIVE_H264 } from "../support/daemon";
import { shownByFfmpeg } from "../support/numbers";
import { BINARY, must, run } from "../support/processes";
import { numberOf, probe, startRecorder } from "../support/recording";
import { PROMPT, startRig, THREE_FRAMES_LATE } from "../support/stereo";

const record = (daemon, ...words) => must([BINARY, "record", ...words, "--host", daemon.url]);

test("a series is one recording, which keeps its beat, runs beside a take, and ends with record stop", async () => {
  const daemon = await startRecorder({
    "stream.left": { pipeline: LIVE_H264 },
    "stream.right": { pipeline: LIVE_H264 },
  });
  const { id, state } = JSON.parse(await record(daemon, "photo", "Survey", "--every", "1500ms", "--json"));
  expect([state, (await daemon.stream()).recording]).toEqual(["recording", true]);
  for (const [body, status] of [
    [{ type: "photo", every: 1 }, 409],
    [{ every: 1 }, 400],
    [{ type: "photo", every: 0 }, 400],
  ])
    expect((await daemon.admin("POST", "/api/v1/recordings", body)).status).toBe(status);
  const take = await daemon.record();
  await daemon.recordingWith(id, ({ files }) => files.length >= 8);
  expect(await record(daemon, "stop")).toMatch(/"Survey": finished, left\+right, [45] photos/);
  const series = await daemon.recording(id);
  expect([daemon.folders(), series.error, series.stop_command > series.start_command]).toEqual([
    [id, take.id],
    null,
    true,
  ]);
  const lefts = series.files.filter(({ stream }) => stream === "left");
  expect(series.files.map(numberOf)).toEqual([...lefts, ...lefts].map((_, index) => (index % lefts.length) + 1));
  expect(Math.abs(Date.parse(lefts[3].started) - Date.parse(lefts[1].started) - 3000)).toBeLessThan(400);
  expect((await probe(daemon.pathsOf(series).at(-1))).video.codec_name).toBe("mjpeg");
  expect((await daemon.get("/api/v1/footage")).body.spans).toHaveLength(2);

  const copy = temporaryFolder();
  await record(daemon, "get", id, copy, "--stream", "right");
  const { files, streams } = JSON.parse(readFileSync(join(copy, "recording.json"), "utf8"));
  expect([streams, files.map(({ name }) => name)]).toEqual([
    ["right"],
    readdirSync(copy)
      .filter((name) => name.endsWith(".jpg"))
      .sort(),
  ]);
  for (const [words, message] of [
    [["get", take.id, copy], "is not of this recording"],
    [["get", id, copy, "--stream", "rihgt"], '"right"'],
    [["photo", "--every", "often"], "--every: "],
  ])
    expect((await run([BINARY, "record", ...words, "--host", daemon.url])).stderr).toContain(message);
  expect(JSON.parse(readFileSync(join(copy, "recording.json"), "utf8")).id).toBe(id);
  expect(await record(daemon, "list", "surv", "--from", "-1h")).not.toContain(take.id);
});

test("a series tells of the photos that it misses, and a kill loses none that it has taken", async () => {
  const rig = await startRig();
  const streams = rig.streams();
  streams["stream.right"].stall_timeout = 1;
  const daemon = await startRecorder(streams);
  const { id } = await daemon.record({ type: "photo", every: 1 });
  rig.covered.add("right");
  await daemon.warns(/is missing photos/);
  rig.covered.clear();
  const before = await daemon.recording(id);
  const taken = await daemon.recordingWith(id, ({ files }) => files.length >= before.files.length + 4);
  expect(taken.error).toMatch(/^it missed \d+ photos?, the last because /);
  daemon.kill("SIGKILL");
  await daemon.exited;
  const next = await startRecorder({ api: { port: daemon.port }, recording: { folder: daemon.shelf } });
  const found = await next.recording(id);
  expect([found.state, found.files.map(({ url }) => url)]).toEqual([
    "interrupted",
    expect.arrayContaining(taken.files.map(({ url }) => url)),
  ]);
});

test("the photos of one moment are within a frame of each other, however late one encoder is", async () => {
  const rig = await startRig();
  const daemon = await startRecorder(rig.streams(PROMPT, THREE_FRAMES_LATE));
  const { id } = await daemon.record({ type: "photo", every: 1 });
  await daemon.recordingWith(id, ({ files }) => files.length >= 10);
  const series = await daemon.stopRecording(id);
  const numbers = await Promise.all(daemon.pathsOf(series).map(async (path) => (await shownByFfmpeg(path))[0].number));
  const [lefts, rights] = [numbers.slice(0, numbers.length / 2), numbers.slice(numbers.length / 2)];
  // The first is of cameras that were still starting.
  expect(lefts.slice(1).filter((number, index) => Math.abs(number - rights[index + 1]) > 1)).toEqual([]);
});
