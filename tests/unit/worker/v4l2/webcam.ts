/** A model of a USB camera's driver, whose exposure time is refused while its exposure is automatic. */
import { V4L2, V4l2Device } from "../../../../src/platform/libc/v4l2";
import { DriverControl } from "../../../../src/worker/v4l2/driver-controls";

const EACCES = 13;
const EINVAL = 22;

export function webcam() {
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
  const defaults = controls.map(({ value = 0 }) => value);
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
        [52, defaults[controls.indexOf(control)]],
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
  const cutPower = () => {
    for (const [index, control] of controls.entries()) control.value = defaults[index];
  };
  return { device, cutPower, control: (name) => DriverControl.find(device, device.list(), `camera.${name}`) };
}
