import { expect, test } from "bun:test";
import { readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { checkPipeline } from "../support/check";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { films, framesOf, recordingTo } from "../support/footage";
import { isRunning, must, ROOT, until } from "../support/processes";
import { receiver } from "../support/receiver";

/** As a terminal does it: to the whole process group. */
const pressCtrlC = (daemon) => process.kill(-daemon.pid, "SIGINT");

function shutDown(daemon) {
  for (const pid of [...daemon.workers(), daemon.pid]) process.kill(pid, "SIGTERM");
}

/** Records for a moment. */
async function take(folder, pipeline, end = pressCtrlC) {
  const daemon = await startDaemon({ main: { pipeline } }, { folder, wrap: (command) => ["setsid", ...command] });
  await daemon.reaches("playing");
  const target = await receiver();
  await daemon.join(target.port);
  await target.moreFrames(25);
  end(daemon);
  expect(await daemon.exited).toBe(0);
}

test("Ctrl-C and a system's shutdown each leave a playable file, and the next start keeps it", async () => {
  const folder = temporaryFolder();
  const pipeline = recordingTo("mp4mux ! filesink location=take.mp4");
  await take(folder, pipeline);
  const first = readFileSync(join(folder, "take.mp4"));
  await take(folder, pipeline, shutDown);
  expect(films(folder)).toEqual([expect.stringMatching(/^take\.\d{8}T\d{6}Z\.mp4$/), "take.mp4"]);
  expect(readFileSync(join(folder, films(folder)[0])).equals(first)).toBe(true);
  for (const name of films(folder)) expect(await framesOf(join(folder, name))).toBeGreaterThanOrEqual(25);
});

test("splitmuxsink goes on counting", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "part007.mp4"), "an earlier part");
  await take(folder, recordingTo("splitmuxsink location=part%03d.mp4"));
  expect(films(folder)).toEqual(["part007.mp4", "part008.mp4"]);
  expect(readFileSync(join(folder, "part007.mp4"), "utf8")).toBe("an earlier part");
  expect(await framesOf(join(folder, "part008.mp4"))).toBeGreaterThanOrEqual(25);
});

test("asking about an idle stream touches no recording", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "take.mp4"), "yesterday");
  const main = { pipeline: recordingTo("mp4mux ! filesink location=take.mp4"), on_demand: true };
  const daemon = await startDaemon({ main }, { folder });
  for (const path of ["/info", "/api/v1/streams/stream/graph.dot"]) expect((await daemon.get(path)).status).toBe(200);
  expect(films(folder)).toEqual(["take.mp4"]);
  expect(readFileSync(join(folder, "take.mp4"), "utf8")).toBe("yesterday");
});

test("with max-files, a start replaces the oldest file and not the newest", async () => {
  const folder = temporaryFolder();
  for (const [number, age] of [10, 30, 20].entries()) {
    const file = join(folder, `part${number}.mp4`);
    writeFileSync(file, "earlier");
    utimesSync(file, new Date(), new Date(Date.now() - 1000 * age));
  }
  await take(folder, recordingTo("splitmuxsink max-files=3 location=part%d.mp4"));
  const kept = films(folder).filter((name) => readFileSync(join(folder, name), "utf8") === "earlier");
  expect(kept).toEqual(["part0.mp4", "part2.mp4"]);
  expect(await framesOf(join(folder, "part1.mp4"))).toBeGreaterThanOrEqual(25);
});

test("the recipe in the docs loses no more than a key frame interval to SIGKILL", async () => {
  const [, sink] = readFileSync(join(ROOT, "docs/guides/pipelines.md"), "utf8").match(/(splitmuxsink muxer=[^`]*)```/);
  const daemon = await startDaemon({ main: { pipeline: recordingTo(sink.replace(/\s+/g, " ")) } });
  const target = await receiver();
  await daemon.join(target.port);
  await target.moreFrames(45);
  const [worker] = daemon.workers();
  daemon.kill("SIGKILL");
  await until(() => !isRunning(worker), "the worker's end");
  expect(await framesOf(join(daemon.folder, "take-00000.mkv"))).toBeGreaterThanOrEqual(30);
});

test("a valve that was never opened leaves no file", async () => {
  const folder = temporaryFolder();
  await take(folder, recordingTo("valve drop=true ! splitmuxsink location=take-%05d.mp4"));
  expect(films(folder)).toEqual([]);
});

test("a branch behind a closed valve holds up no viewer, has controls and a place in the graph, and is finished", async () => {
  const pipeline = recordingTo("valve name=gate drop=true ! splitmuxsink name=rec location=take-%05d.mp4");
  const daemon = await startDaemon({ main: { pipeline, controls: "rec.location, gate.drop" } });
  const target = await receiver();
  await daemon.join(target.port);
  await target.moreFrames(10);
  const graph = (await daemon.get("/api/v1/streams/stream/graph.dot")).body;
  expect(await must(["dot", "-Tsvg"], { stdin: Buffer.from(graph) })).toMatch(/GstRtpH264Pay.*GstSplitMuxSink/s);

  const set = (name, value) => daemon.admin("PUT", `/api/v1/streams/stream/controls/${name}`, { value });
  expect((await set("rec.location", "scene-%05d.mp4")).status).toBe(200);
  expect((await set("gate.drop", false)).status).toBe(200);
  await target.moreFrames(40);
  await set("gate.drop", true);
  expect(await daemon.stream()).toMatchObject({ restarts: 0, warnings: [] });
  daemon.kill("SIGTERM");
  await daemon.exited;
  expect(await framesOf(join(daemon.folder, "scene-00000.mp4"))).toBeGreaterThanOrEqual(25);
});

test.each([
  ["mp4mux ! filesink location=a.mp4", /mp4mux cannot be played after a crash/],
  ["splitmuxsink location=a%d.mp4", /splitmuxsink cannot be played after a crash/],
  ["mp4mux fragment-duration=500 ! filesink location=a.mp4", /^$/],
  ["splitmuxsink muxer=matroskamux location=a%d.mkv", /^$/],
  ["matroskamux ! filesink location=unmounted/a.mkv", /nothing would be recorded .* no such folder/],
])("check of a branch to %s warns %p", async (sink, warning) => {
  const { code, warnings } = await checkPipeline(recordingTo(sink));
  expect(code).toBe(0);
  expect(warnings).toMatch(warning);
});
