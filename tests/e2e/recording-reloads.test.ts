/** The config changes, or a camera goes away, under a recording. */
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { LIVE_H264 } from "../support/daemon";
import { until } from "../support/processes";
import { endOf, startRecorder } from "../support/recording";

const camera = { pipeline: LIVE_H264.replace("300", "3") };
const cameras = { "stream.left": camera, "stream.right": camera };
const hasFootage = ({ duration }) => duration > 0;

test("mode = always follows a reload to other streams and another folder with no gap, and ends with the mode", async () => {
  const [first, second] = [temporaryFolder(), temporaryFolder()];
  const sections = (keys) => ({ ...cameras, recording: { mode: "always", min_free: "1M", folder: first, ...keys } });
  const daemon = await startRecorder(sections());
  const only = (condition) =>
    until(async () => {
      const { in_progress } = await daemon.recordings();
      return in_progress.length === 1 && in_progress.filter(hasFootage).find(condition);
    }, `a recording with ${condition}`);
  const both = await only(({ files }) => files.length === 2);
  await daemon.reload(sections({ streams: "left" }));
  const left = await only(({ streams }) => streams.length === 1);
  await daemon.reload(sections({ streams: "left", folder: second }));
  const moved = await only(({ started }) => started !== left.started);
  await daemon.reload(sections({ mode: "command", folder: second }));
  await until(async () => (await daemon.recordings()).in_progress.length === 0, "the end");

  const manifests = [join(first, both.id), join(first, left.id), join(second, moved.id)].map((folder) =>
    JSON.parse(readFileSync(join(folder, "recording.json"), "utf8")),
  );
  for (const manifest of manifests) expect(manifest).toMatchObject({ state: "finished", error: null });
  const [a, b, c] = manifests.map(({ files }) => files[0]);
  expect(Date.parse(b.started)).toBeLessThan(endOf(a) + 10);
  expect(Date.parse(c.started)).toBeLessThan(endOf(b) + 10);
});

test("a recording says that a reload removed one of its streams, which can be recorded again once it is back", async () => {
  const recording = { folder: temporaryFolder(), min_free: "1M" };
  const daemon = await startRecorder({ ...cameras, recording });
  const { id } = await daemon.record();
  await daemon.reload({ "stream.left": camera, recording });
  await daemon.reload({ ...cameras, recording });
  const error = "right: a reload removed it";
  expect(await daemon.warnings()).toBe(`recording ${id}: ${error}`);
  expect((await daemon.stream(1)).recording).toBe(false);
  await daemon.record({ streams: ["right"] });
  expect(await daemon.stopRecording(id)).toMatchObject({ state: "finished", error, files: { length: 2 } });
});
