/** The V4L2 device behind a camera or a hardware codec of the pipeline. */
import { closeSync, constants, openSync } from "node:fs";
import type { Control, ControlValue } from "../../api/types";
import { BITRATE_RANGE } from "../../media/pipeline/encoders";
import { messageOf, UserError } from "../../platform/base/errors";
import { structuresOf } from "../../platform/gst/caps";
import type { Element } from "../../platform/gst/element";
import { C } from "../../platform/libc/abi";
import { SystemError } from "../../platform/libc/libc";
import { type ControlInfo, driverAt, V4l2Device } from "../../platform/libc/v4l2";
import { DriverControl, faultsOfExtraControls, v4l2Name } from "./driver-controls";

export const V4L2_BITRATE = "video_bitrate";

/** It is unplugged, or may not be opened. That is no fault of the config. */
export class DeviceAbsent extends UserError {}

export function isV4l2({ factory }: Element): boolean {
  return factory.startsWith("v4l2");
}

/** A camera keeps its values by itself, for all who open it. A codec has a set of them for each open descriptor. */
export function isCamera({ factory }: Element): boolean {
  return factory === "v4l2src";
}

function descriptorOf(element: Element): number {
  return Number(element.property("device-fd")?.get() ?? -1);
}

/** Through the element's own descriptor, or while it has none, through one that is opened for the purpose. */
export function withDevice<Result>(
  element: Element,
  use: (device: V4l2Device, known: ControlInfo[]) => Result,
): Result {
  const path = String(element.property("device")?.get());
  const own = descriptorOf(element);
  let descriptor = own;
  try {
    if (own < 0) descriptor = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  } catch (error) {
    throw new DeviceAbsent(`cannot open ${path}: ${messageOf(error)}`);
  }
  try {
    const device = new V4l2Device(driverAt(descriptor));
    return use(device, device.list());
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    throw new (error.errno === C.ENODEV ? DeviceAbsent : UserError)(`${path}: ${error.message}`);
  } finally {
    if (own < 0) closeSync(descriptor);
  }
}

/** By name, from a structure's text. */
function fieldsOf(text: ControlValue | undefined): Map<string, string> {
  const fields = structuresOf(String(text || "controls"))?.[0]?.fields ?? [];
  return new Map(Array.from(fields, ([name, { value }]) => [name, value]));
}

/** The number that the element's `extra-controls` has for a control, which is named as in the config. */
function extraValueOf(element: Element, name: string): number | undefined {
  const wanted = v4l2Name(name.slice(name.lastIndexOf(".") + 1));
  const fields = fieldsOf(element.property("extra-controls")?.get());
  const [, text] = [...fields].find(([field]) => v4l2Name(field) === wanted) ?? [];
  return text === undefined ? undefined : Number(text === "true" || (text !== "false" && text));
}

/** Those of the element's own `extra-controls`, or of a new text for it. None while the device cannot be asked. */
export function extraControlFaults(element: Element, text = element.property("extra-controls")?.get()): string[] {
  const fields = fieldsOf(text);
  if (fields.size === 0) return [];
  try {
    const faults = withDevice(element, (_, known) => faultsOfExtraControls(known, fields));
    return faults.map((fault) => `extra-controls of ${element.factory}: ${fault}`);
  } catch (error) {
    if (error instanceof DeviceAbsent) return [];
    throw error;
  }
}

export class CameraControl {
  constructor(
    readonly element: Element,
    private readonly name: string,
  ) {}

  describe(): Control {
    const extra = extraValueOf(this.element, this.name);
    return withDevice(this.element, (device, known) =>
      DriverControl.find(device, known, this.name).describeForCamera(Number.isInteger(extra) ? extra : undefined),
    );
  }

  set(value: ControlValue): void {
    withDevice(this.element, (device, known) => DriverControl.find(device, known, this.name).set(value));
  }
}

/** Its value is kept in `extra-controls`, which GStreamer applies at once and whenever it opens the device. */
export class CodecControl {
  private readonly field: string;

  constructor(
    private readonly element: Element,
    private readonly name: string,
  ) {
    this.field = v4l2Name(name.slice(name.lastIndexOf(".") + 1));
  }

  describe(): Control {
    const kept = extraValueOf(this.element, this.name);
    const isOpen = descriptorOf(this.element) >= 0;
    return this.ask<Control>(
      (control) => control.describe(isOpen ? undefined : kept),
      () => ({
        name: this.name,
        type: "integer",
        value: kept ?? 0,
        description: "Video Bitrate",
        min: 1000 * BITRATE_RANGE.min,
        max: 1000 * BITRATE_RANGE.max,
        bits_per_unit: 1,
      }),
    );
  }

  set(value: ControlValue): void {
    const raw = this.ask(
      (control) => {
        // GStreamer would not say if the driver refused it.
        if (descriptorOf(this.element) >= 0) control.set(value);
        return control.rawOf(value);
      },
      () => Number(value),
    );
    const others = [...this.fields].filter(([name]) => v4l2Name(name) !== this.field);
    const fields = [...others, [this.field, raw]].map((field) => field.join("="));
    this.element.configure({ "extra-controls": ["controls", ...fields].join(",") });
  }

  private get fields(): Map<string, string> {
    return fieldsOf(this.element.property("extra-controls")?.get());
  }

  /** An encoder's bitrate needs no driver to be described, so `adaptive_bitrate` does not depend on its being free. */
  private ask<Result>(use: (control: DriverControl) => Result, ofBitrate: () => Result): Result {
    try {
      return withDevice(this.element, (device, known) => use(DriverControl.find(device, known, this.name)));
    } catch (error) {
      if (error instanceof DeviceAbsent && this.field === V4L2_BITRATE) return ofBitrate();
      throw error;
    }
  }
}
