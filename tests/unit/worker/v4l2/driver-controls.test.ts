/** What vivid, in the device test, does not have: a USB camera's menus with gaps, and its automatic modes. */
import { expect, test } from "bun:test";
import { V4L2, V4l2Device } from "../../../../src/platform/libc/v4l2";
import { DriverControl, faultsOfExtraControls, pictureControlsOf } from "../../../../src/worker/v4l2/driver-controls";

const EACCES = 13;
const EINVAL = 22;

function webcam() {
  const controls = [
    { id: 0x980001, type: 6, label: "User Controls" },
    { id: 0x980900, type: 1, label: "Brightness", min: -64, max: 64, value: -8 },
    { id: 0x98090c, type: 2, label: "White Balance, Automatic", max: 1, value: 1 },
    { id: 0x98091b, type: 1, label: "Sharpness", flags: V4L2.V4L2_CTRL_FLAG_DISABLED },
    { id: 0x9909cf, type: 1, label: "Video Bitrate", min: 25_000, max: 25_000_000, value: 10_000_000 },
    {
      id: 0x9a0901,
      type: 3,
      label: "Auto Exposure",
      max: 3,
      value: 3,
      menu: { 1: "Manual Mode", 3: "Aperture Priority Mode" },
    },
    { id: 0x9a0902, type: 1, label: "Exposure Time, Absolute", min: 1, max: 5000, value: 156 },
    { id: 0x9a0913, type: 9, label: "Auto Exposure, Bias", max: 1, value: 1, menu: { 0: -333n, 1: 0n } },
    { id: 0x9a091c, type: 4, label: "Auto Focus, Start", flags: V4L2.V4L2_CTRL_FLAG_WRITE_ONLY },
  ];
  const isInactive = ({ id }) => id === 0x9a0902 && controls[5].value !== 1;
  const device = new V4l2Device((request, bytes) => {
    const id = bytes.readUInt32LE(0);
    const control = controls.find((each) =>
      request === V4L2.VIDIOC_QUERYCTRL ? each.id > (id & 0xfffffff) : each.id === id,
    );
    if (!control) return EINVAL;
    if (request === V4L2.VIDIOC_QUERYCTRL) {
      const { min = 0, max = 0, flags = isInactive(control) ? V4L2.V4L2_CTRL_FLAG_INACTIVE : 0 } = control;
      for (const [at, value] of [
        [0, control.id],
        [4, control.type],
        [40, min],
        [44, max],
        [56, flags],
      ])
        bytes.writeInt32LE(value, at);
      bytes.write(control.label, 8);
    } else if (request === V4L2.VIDIOC_QUERYMENU) {
      const item = control.menu[bytes.readUInt32LE(4)];
      if (item === undefined) return EINVAL;
      if (typeof item === "string") bytes.write(item, 8);
      else bytes.writeBigInt64LE(item, 8);
    } else if (request === V4L2.VIDIOC_G_CTRL) bytes.writeInt32LE(control.value, 4);
    else if (isInactive(control)) return EACCES;
    else control.value = bytes.readInt32LE(4);
    return 0;
  });
  return { device, control: (name) => DriverControl.find(device, device.list(), `camera.${name}`) };
}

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
