import { expect, spyOn, test } from "bun:test";
import { statusTexts } from "../../../../src/features/mavlink/status-text";
import { Vehicle } from "../../../../src/features/mavlink/vehicle";
import { Refusal } from "../../../../src/platform/base/refusal";
import { flight } from "./flight";

const PHOTO = 2000;
const ONE = [0, 0, 1];

test("two presses of the button are two photos, but a retry or a frame that came twice is none", async () => {
  const { command, disk, results } = await flight();
  await command(PHOTO, ONE, { sequence: 1 });
  await command(PHOTO, ONE, { sequence: 1 });
  await command(PHOTO, ONE, { sequence: 2, confirmation: 1 });
  expect(disk.asked).toHaveLength(1);
  await command(PHOTO, ONE, { sequence: 3 });
  expect(disk.asked).toHaveLength(2);
  expect(results()).toEqual([0, 0, 0, 0]);
});

test("a photo's sequence number counts once, until its sender may have started over or the photo has failed", async () => {
  const { command, disk, results } = await flight();
  await command(PHOTO, [...ONE, 1], { wait: 2000 });
  await command(PHOTO, [...ONE, 1], { wait: 6000 });
  expect(disk.asked).toHaveLength(1);
  disk.fault = new Refusal("unavailable", "the camera is away");
  await command(PHOTO, [...ONE, 1]);
  disk.fault = undefined;
  await command(PHOTO, [...ONE, 1]);
  expect([disk.asked.length, results()]).toEqual([3, [0, 0, 4, 0]]);
});

test("a numbered photo's retry is none, even after another command", async () => {
  const { command, disk, results } = await flight();
  await command(PHOTO, [...ONE, 7]);
  await command(530, [0, 0]);
  await command(PHOTO, [...ONE, 7], { confirmation: 1 });
  expect([disk.asked.length, results()]).toEqual([1, [0, 0, 0]]);
});

test("a slow command is in progress, its ACK goes before its photo, and a fourth photo at once is put off", async () => {
  const { command, disk, sent, clock, results } = await flight();
  disk.delay = 1500;
  await command(PHOTO, ONE, { wait: 2000 });
  expect(sent.map(({ name, fields }) => fields.result ?? name)).toEqual([5, 5, 0, "CAMERA_IMAGE_CAPTURED"]);
  for (const number of [1, 2, 3, 4]) await command(PHOTO, [...ONE, number], { wait: 1 });
  await clock.advance(2000);
  expect(results().filter((result) => result !== 5)).toEqual([0, 1, 0, 0, 0]);
});

test("a series keeps its interval and its stream, is not begun again by its own command, and ends when told", async () => {
  const { command, disk, stream, all } = await flight("on_demand = true");
  await command(PHOTO, [0, 5, 0], { wait: 7000 });
  await command(PHOTO, [0, 5, 0], { wait: 7000 });
  await command(527);
  expect(stream.state).toBe("playing");
  expect(all("CAMERA_CAPTURE_STATUS")).toMatchObject([{ imageStatus: 2, imageInterval: 5, imageCount: 3 }]);
  await command(2001, [], { wait: 20_000 });
  expect([disk.asked, stream.state]).toEqual([[0, 5000, 10_000], "idle"]);
});

test("a series outlasts a camera that drops out, tells of each failure, and ends at a full disk", async () => {
  const { command, disk, clock, all } = await flight();
  await command(PHOTO, [0, 1, 0]);
  for (const reason of ["unavailable", undefined, "no_room", undefined]) {
    disk.fault = reason && new Refusal(reason, "no photo");
    await clock.advance(1000);
  }
  expect(all("CAMERA_IMAGE_CAPTURED").map(({ imageIndex, captureResult }) => `${imageIndex} ${captureResult}`)).toEqual(
    ["0 1", "-1 0", "1 1", "-1 0"],
  );
  await command(527);
  expect(all("CAMERA_CAPTURE_STATUS").at(-1).imageStatus).toBe(0);
});

test.each([
  ["an unknown command", 400, [1], 3],
  ["a message that no camera has", 512, [148], 3],
  ["a reset of the settings", 529, [1], 4],
  ["a video stream that is not there", 512, [269, 2], 2],
  ["a storage that is not there", 525, [2], 2],
  ["a photo that was never taken", 512, [263, 0], 2],
  ["a mode that MAVLink does not have", 530, [0, 3], 2],
  ["a zoom by DO_DIGICAM_CONTROL", 203, [0, 0, 1], 3],
  ["a negative distance", 206, [-5], 2],
  ["an endless distance", 206, [Infinity], 2],
  ["a trigger interval of years", 214, [1e12], 2],
  ["a trigger that is neither on nor off", 2003, [2], 2],
  ["a negative interval", PHOTO, [0, -1, 3], 2],
])("%s is refused", async (_, id, params, result) => {
  const { command, results } = await flight();
  await command(id, params);
  expect(results()).toEqual([result]);
});

test("what is meant for another vehicle, component or camera gets no answer", async () => {
  const { command, sent, results } = await flight();
  await command(PHOTO, ONE, { targetSystem: 2 });
  await command(PHOTO, ONE, { targetComponent: 1 });
  await command(PHOTO, [101, 0, 1], { targetComponent: 0 });
  await command(400, [1], { targetComponent: 0 });
  await command(512, [148], { targetComponent: 0 });
  expect(sent).toEqual([]);
  await command(PHOTO, [100, 0, 1], { targetComponent: 0 });
  expect(results()).toEqual([0]);
});

test("a flood is answered only within the allowance, which comes back", async () => {
  const { command, results, clock } = await flight();
  for (let count = 0; count < 300; count++) await command(522, [], { wait: 0 });
  expect(results()).toHaveLength(200);
  await clock.advance(100);
  await command(522);
  expect(results()).toHaveLength(201);
});

test("a failing camera shows in the heartbeat and the stream's flags, and its error is told once", async () => {
  const { camera, engine, stream, clock, command, all } = await flight();
  engine.fault = "no such device";
  stream.hold();
  for (const _ of [1, 2, 3]) {
    await clock.advance(1000);
    camera.beat();
  }
  await command(2505);
  expect([all("HEARTBEAT").at(-1).systemStatus, all("VIDEO_STREAM_STATUS")[0].flags]).toEqual([5, 0]);
  expect(all("STATUSTEXT").map(({ text }) => String(text))).toEqual([expect.stringContaining("no such device")]);
});

test("an idle camera that cannot be opened does not look healthy, and is not opened for every request", async () => {
  const { camera, engine, stream, command, all } = await flight();
  const probe = spyOn(engine, "probe").mockRejectedValue(new Refusal("unavailable", "no such device"));
  for (const _ of [1, 2]) await command(2504);
  camera.beat();
  expect([all("HEARTBEAT")[0].systemStatus, all("VIDEO_STREAM_INFORMATION")[0].flags]).toEqual([5, 0]);
  expect(probe).toHaveBeenCalledTimes(1);
  await stream.restartAfter(Promise.resolve());
  camera.beat();
  expect(all("HEARTBEAT").at(-1).systemStatus).toBe(3);
});

test("a value that another operator sets is told with the next heartbeat", async () => {
  const { camera, stream, all } = await flight();
  camera.beat();
  await stream.controls.set("encoder.bitrate", 256);
  camera.beat();
  camera.beat();
  expect(all("PARAM_EXT_VALUE").map(({ paramValue }) => paramValue.readInt32LE())).toEqual([256]);
});

test("no token is told, no URL is cut short, and with no RTSP a destination's port is announced", async () => {
  const locked = await flight("destinations = 10.0.0.2:5600\n[api]\nview_token = a-long-secret", {
    http: "http://drone:9918",
  });
  await locked.command(521);
  await locked.command(2504);
  expect(locked.all("CAMERA_INFORMATION")).toMatchObject([{ camDefinitionUri: "" }]);
  expect(locked.all("VIDEO_STREAM_INFORMATION")).toMatchObject([{ type: 1, uri: "5600", count: 1 }]);
  const long = await flight("", { http: "", rtsp: `rtsp://${"a".repeat(150)}:8554` });
  await long.command(2504);
  expect(long.all("VIDEO_STREAM_INFORMATION")).toMatchObject([{ uri: "" }]);
  expect(long.logged.join()).toContain("too long");
});

test("video chooses the qualities that are announced and their order, and a reload changes them", async () => {
  const renditions = "[rendition.low]\nheight = 90\n[rendition.radio]\nheight = 120";
  const { command, all, sent, reload } = await flight(renditions);
  const announced = async () => {
    sent.length = 0;
    await command(2504);
    return all("VIDEO_STREAM_INFORMATION").map(
      ({ streamId, count, name, uri }) => `${streamId}/${count} ${name} ${uri}`,
    );
  };
  expect(await announced()).toEqual([
    "1/3 main rtsp://drone:8554/stream?only=video",
    "2/3 low rtsp://drone:8554/stream/low?only=video",
    "3/3 radio rtsp://drone:8554/stream/radio?only=video",
  ]);
  reload(`${renditions}\n[mavlink]\nvideo = radio, auto`);
  expect(await announced()).toEqual([
    "1/2 radio rtsp://drone:8554/stream/radio?only=video",
    "2/2 auto rtsp://drone:8554/stream/auto?only=video",
  ]);
});

test("the cameras stay with the first autopilot until it falls silent, and an old position is not used", async () => {
  const { clock } = await flight();
  const vehicle = new Vehicle(() => undefined, clock);
  const hear = (system, autopilot) => vehicle.handleFrame({ name: "HEARTBEAT", system, fields: { autopilot } });
  for (const [system, autopilot] of [
    [255, 8],
    [7, 3],
    [9, 12],
  ])
    hear(system, autopilot);
  for (const system of [7, 9]) vehicle.handleFrame({ name: "GLOBAL_POSITION_INT", system, fields: { lat: system } });
  expect([vehicle.systemId, vehicle.position.lat]).toEqual([7, 7]);
  await clock.advance(10_000);
  hear(9, 12);
  expect([vehicle.systemId, vehicle.position]).toEqual([9, undefined]);
});

test("a long text is at most four chunks of one id, and the last of them is not full", () => {
  const lengths = (count) => statusTexts("é".repeat(count)).map(({ fields }) => Math.min(50, fields.text.length));
  expect([49, 50, 1000].map(lengths)).toEqual([[49], [50, 0], [50, 50, 50, 49]]);
  expect(new Set(statusTexts("x".repeat(120)).map(({ fields }) => fields.id)).size).toBe(1);
});
