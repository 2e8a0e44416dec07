/** What `mode = always` records. */
import { expect, test } from "bun:test";
import { CMD, groundStation, RESULT } from "../support/mavlink";
import { countingFrom, numberedFilm, numbersIn, startRecorder } from "../support/recording";

test("the loop goes on in a new recording, with every frame once", async () => {
  const film = await numberedFilm({ seconds: 100, gop: 45 });
  const daemon = await startRecorder({ main: { pipeline: film.pipeline }, recording: { mode: "always", segment: 1 } });
  const first = await daemon.loopWith();
  const second = await daemon.loopWith(({ id, files }) => id !== first.id && files.length > 2, 90_000);
  await daemon.recordingWith(first.id, ({ state }) => state === "finished");
  expect(await daemon.admin("POST", `/api/v1/recordings/${first.id}/stop`)).toMatchObject({
    status: 409,
    body: { error: { message: expect.stringContaining(`the loop goes on in recording ${second.id}`) } },
  });
  const both = [await daemon.recording(first.id), await daemon.stopRecording(second.id)];
  for (const recording of both) expect(recording).toMatchObject({ loop: true, state: "finished", error: null });
  const joint = [...daemon.pathsOf(both[0]).slice(-2), ...daemon.pathsOf(both[1])];
  const numbers = (await numbersIn(joint, film)).flat();
  expect(numbers).toEqual(countingFrom(numbers[0], numbers.length));
}, 150_000);

test("a stream that cannot be recorded is a warning, leaves no folder behind, and is recorded once it can be", async () => {
  const recording = { mode: "always" };
  const daemon = await startRecorder({ main: { pipeline: "audiotestsrc is-live=true ! rtpgstpay" }, recording });
  await daemon.warns(/stream is not recorded: its X-GST cannot be recorded/);
  expect((await daemon.stream()).recording).toBe(false);
  await Bun.sleep(6000);
  const [id, ...others] = daemon.folders();
  expect(others).toEqual([]);
  await daemon.stopRecording(id);
  expect(daemon.folders()).toEqual([]);
  await daemon.record({ loop: true });
  await daemon.warns(/cannot be recorded/);
  await daemon.reload({ recording: { ...recording, folder: daemon.shelf, min_free: "1M" } });
  await daemon.loopWith(({ duration }) => duration > 0);
  expect((await daemon.stream()).recording).toBe(true);
});

test("MAVLink starts and stops a take beside the loop, and never the loop", async () => {
  const station = await groundStation();
  const daemon = await startRecorder({ recording: { mode: "always" }, mavlink: { connect: station.address } });
  const { id } = await daemon.loopWith();
  const seen = async () => [
    (await station.request("CAMERA_CAPTURE_STATUS")).videoStatus,
    (await daemon.recordings()).in_progress.map((each) => each.name || each.id),
  ];
  await station.next("HEARTBEAT", 0);
  for (const [command, wanted] of [
    [CMD.VIDEO_STOP_CAPTURE, [0, [id]]],
    [CMD.VIDEO_START_CAPTURE, [1, ["MAVLink", id]]],
    [CMD.VIDEO_STOP_CAPTURE, [0, [id]]],
  ]) {
    expect(await station.command(command)).toBe(RESULT.ACCEPTED);
    expect(await seen()).toEqual(wanted);
  }
});
