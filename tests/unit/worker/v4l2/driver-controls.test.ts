/** What vivid, in the device test, does not have: a USB camera's menus with gaps, and its automatic modes. */
import { expect, test } from "bun:test";
import { V4l2Device } from "../../../../src/platform/libc/v4l2";
import { faultsOfExtraControls, pictureControlsOf } from "../../../../src/worker/v4l2/driver-controls";
import { webcam } from "./webcam";

test.each([
  ["brightness", { type: "integer", value: -8, min: -64, max: 64 }],
  ["white_balance_automatic", { type: "boolean", value: true }],
  ["white-balance-automatic", { name: "camera.white-balance-automatic", value: true }],
  [
    "auto_exposure",
    { type: "enum", value: "Aperture Priority Mode", choices: ["Manual Mode", "Aperture Priority Mode"] },
  ],
  ["auto_exposure_bias", { type: "enum", value: "0", choices: ["-333", "0"] }],
  ["video_bitrate", { value: 10_000_000, bits_per_unit: 1 }],
])("%s is described as its driver has it", (name, expected) => {
  expect(webcam().control(name).describe()).toMatchObject(expected);
});

test("a manual value is refused, with advice, until its automatic mode is off", () => {
  const { control } = webcam();
  expect(control("exposure_time_absolute").describe().description).toContain("inactive");
  expect(() => control("exposure_time_absolute").set(300)).toThrow("switch its automatic mode off first");
  control("auto_exposure").set("Manual Mode");
  control("exposure_time_absolute").set(300);
  expect(control("exposure_time_absolute").describe()).toMatchObject({
    value: 300,
    description: "Exposure Time, Absolute",
  });
});

test("a camera's control tells its default, its value in extra-controls, and whether it is inactive", () => {
  const { control } = webcam();
  expect(control("exposure_time_absolute").describeForCamera(undefined).inactive).toBe(true);
  control("auto_exposure").set("Manual Mode");
  expect(control("auto_exposure").describeForCamera(1)).toMatchObject({
    value: "Manual Mode",
    driver_default: "Aperture Priority Mode",
    extra_controls_value: "Manual Mode",
    inactive: false,
  });
});

test("what the driver does not offer is refused with what it does", () => {
  const { control } = webcam();
  expect(() => control("brigthness")).toThrow('did you mean "brightness"');
  expect(() => control("sharpness")).toThrow("it has brightness, white_balance_automatic,");
  expect(() => control("auto_focus_start")).toThrow("no number, switch or menu");
  expect(() => control("brightness").set(65)).toThrow("from -64 to 64");
  expect(() => control("auto_exposure").set("Auto Mode")).toThrow("one of Manual Mode, Aperture Priority Mode");
});

test("extra-controls may name a button, but nothing misspelt or out of range", () => {
  const fields = new Map(Object.entries({ auto_focus_start: "1", brightness: "70", auto_exposur: "1" }));
  expect(faultsOfExtraControls(webcam().device.list(), fields)).toEqual([
    "brightness takes -64 to 64, not 70",
    'the device has no control "auto_exposur"; did you mean "auto_exposure"?',
  ]);
});

test("init is offered the controls of the picture, and a driver that repeats itself ends the list", () => {
  expect(pictureControlsOf(webcam().device).join(" ")).toBe(
    "brightness white_balance_automatic auto_exposure exposure_time_absolute auto_exposure_bias",
  );
  expect(new V4l2Device((_, bytes) => bytes.writeUInt32LE(7, 0) && 0).list()).toHaveLength(1);
});
