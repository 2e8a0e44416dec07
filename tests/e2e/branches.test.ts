import { expect, test } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { must } from "../support/processes";
import { receiver } from "../support/receiver";

function recordingTo(sink) {
  return `${CAMERA} ! ${X264} key-int-max=10 ! tee name=t ! queue ! rtph264pay name=stream t. ! queue ! h264parse ! ${sink}`;
}

function films(folder) {
  return readdirSync(folder)
    .filter((name) => name.endsWith(".mp4"))
    .sort();
}

async function framesOf(file) {
  return Number(
    await must(`ffprobe -v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0 ${file}`.split(" ")),
  );
}

/** Records for a moment, and ends as a terminal's Ctrl-C does: with a signal to the whole process group. */
async function take(folder, pipeline) {
  const daemon = await startDaemon({ main: { pipeline } }, { folder, wrap: (command) => ["setsid", ...command] });
  await daemon.reaches("playing");
  const target = await receiver();
  await daemon.join(target.port);
  await target.moreFrames(25);
  process.kill(-daemon.pid, "SIGINT");
  expect(await daemon.exited).toBe(0);
}

test("Ctrl-C leaves a playable file, and the next start keeps it", async () => {
  const folder = temporaryFolder();
  const pipeline = recordingTo("mp4mux ! filesink location=take.mp4");
  await take(folder, pipeline);
  const first = readFileSync(join(folder, "take.mp4"));
  await take(folder, pipeline);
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
