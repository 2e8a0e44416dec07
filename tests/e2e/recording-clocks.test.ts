/** The board has booted with a wrong date, and GPS or NTP sets it. */
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { LIVE_H264 } from "../support/daemon";
import { machineWith, settableDate, tmpfs } from "../support/machine";
import { freePort } from "../support/network";
import { until } from "../support/processes";
import { endOf, probe, startRecorder } from "../support/recording";

const DAY_MS = 86_400_000;
const main = { pipeline: LIVE_H264.replace("300", "15") };
const stored = ({ shelf }, id) => JSON.parse(readFileSync(join(shelf, id, "recording.json"), "utf8"));
const movedBy = (before, after) => Date.parse(after.started) - Date.parse(before.started);

test.each([30 * DAY_MS, -400 * DAY_MS, 2000, -2000])(
  "a step of %d ms in mid-take changes no length, and corrects the times of this boot's recordings",
  async (step) => {
    const date = await settableDate();
    const daemon = await startRecorder({ main, recording: { segment: 1, pre_roll: 1 } }, { env: date.env });
    const earlier = await daemon.stopRecording((await daemon.record()).id);
    const photo = await daemon.record({ type: "photo" });
    const { id } = await daemon.record();
    const begun = await daemon.recordingWith(id, ({ files }) => files.length > 1);
    date.step(step);
    await daemon.warns(new RegExp(`the date was set ${step > 0 ? "forward" : "back"} by`));
    await daemon.recordingWith(id, ({ files }) => files.length > begun.files.length + 2);
    const asked = date.now();
    const take = await daemon.stopRecording(id);

    expect(take).toMatchObject({ state: "finished", error: null });
    expect(take.clock_step).toBeCloseTo(step / 1000, 2);
    expect(endOf(take)).toBeWithin(asked - 5, date.now() + 100);
    const frames = await Promise.all(daemon.pathsOf(take).map(async (path) => (await probe(path)).video.frames.length));
    expect(frames.reduce((sum, count) => sum + count)).toBe(Math.round(30 * take.duration));
    for (const [index, file] of take.files.slice(1).entries())
      expect(Math.abs(Date.parse(file.started) - endOf(take.files[index]))).toBeLessThan(5);
    for (const before of [earlier, photo, begun]) {
      for (const after of [await daemon.recording(before.id), stored(daemon, before.id)]) {
        expect(Math.abs(movedBy(before, after) - step)).toBeLessThan(5);
        expect(Math.abs(movedBy(before.files[0], after.files[0]) - step)).toBeLessThan(5);
      }
    }
    expect((await daemon.recording(earlier.id)).duration).toBe(earlier.duration);
  },
);

test("a step while no daemon runs corrects this boot's recordings, and never an earlier boot's", async () => {
  const date = await settableDate();
  const machine = await machineWith(tmpfs("20m"));
  const sections = { main, api: { port: freePort() } };
  const recordOnce = async () => {
    const daemon = await machine.start(sections, { env: date.env });
    const recording = await daemon.stopRecording((await daemon.record()).id);
    daemon.kill("SIGTERM");
    await daemon.exited;
    return recording;
  };
  const old = await recordOnce();
  await machine.reboot();
  const recent = await recordOnce();
  date.step(DAY_MS);
  const daemon = await machine.start(sections, { env: date.env });
  await until(() => Math.abs(movedBy(recent, stored(daemon, recent.id)) - DAY_MS) < 5, "the correction");
  expect(await daemon.recording(old.id)).toEqual(old);
});
