/** Finds a pipeline's controls by their names, and reads and sets them. */
import type { Control, ControlValue } from "../api/types";
import { UserError } from "../platform/base/errors";
import { didYouMean, hintAmong } from "../platform/base/suggest";
import type { Element } from "../platform/gst/element";
import { Property } from "../platform/gst/property";
import { BITRATE_PROPERTIES, isEncoder, PropertyControl } from "./property-control";
import type { ControlQuestion } from "./protocol/jobs";
import {
  CameraControl,
  CodecControl,
  DeviceAbsent,
  extraControlFaults,
  isCamera,
  isV4l2,
  V4L2_BITRATE,
} from "./v4l2/element";

/** v4l2src has these as properties, which know no range and are lost while the device is closed. */
const SHADOWED = /^(brightness|contrast|saturation|hue)$/;

/** An element goes by its name, or by its factory's where it is the only one of its kind. */
function elementOf(elements: Element[], control: string): Element {
  const dotted = elements.find(({ name }) => name === control.slice(0, control.lastIndexOf(".")));
  if (dotted) return dotted;
  const [wanted = ""] = control.split(".");
  const ofKind = elements.filter(({ factory }) => factory === wanted);
  const element = elements.find(({ name }) => name === wanted) ?? (ofKind.length === 1 ? ofKind[0] : undefined);
  if (element) return element;
  const names = elements.map(({ name }) => name);
  const hint = didYouMean(wanted, names) || `; give one name=${wanted}, or use one of ${names.join(", ")}`;
  throw new UserError(`control ${control}: the pipeline has no element "${wanted}"${hint}`);
}

function find(elements: Element[], control: string): PropertyControl | CameraControl | CodecControl {
  const element = elementOf(elements, control);
  const [, ...path] = (control.startsWith(`${element.name}.`) ? control.slice(element.name.length) : control).split(
    ".",
  );
  const propertyName = path.pop() as string;
  const [padName] = path;
  const pads = [...element.sinkPads, ...element.sourcePads];
  const owner = padName === undefined ? element : pads.find(({ name }) => name === padName);
  if (!owner) {
    const names = pads.map(({ name }) => name);
    throw new UserError(
      `control ${control}: ${element.factory} has no pad "${padName}"${hintAmong(padName as string, names)}`,
    );
  }
  const property = Property.find(owner.pointer, propertyName);
  if (owner === element && isV4l2(element)) {
    if (isCamera(element) && (!property || SHADOWED.test(propertyName))) return new CameraControl(element, control);
    if (!property) return new CodecControl(element, control);
  }
  if (!property) {
    const names = Property.all(owner.pointer).map(({ name }) => name);
    const hint = didYouMean(propertyName, names) || `; "gst-inspect-1.0 ${element.factory}" lists them`;
    const subject = padName ? `the pad ${padName} of ${element.factory}` : element.factory;
    throw new UserError(`control ${control}: ${subject} has no property "${propertyName}"${hint}`);
  }
  if (!property.changeable) throw new UserError(`control ${control} cannot be changed; take it out of "controls"`);
  return new PropertyControl(element, property, control);
}

/** The step's result, or the UserError that it threw. */
function outcomeOf<Result>(step: () => Result): Result | UserError {
  try {
    return step();
  } catch (error) {
    if (error instanceof UserError) return error;
    throw error;
  }
}

/** Those that can be read now. */
function readable(elements: Element[], names: string[]): Control[] {
  return names.flatMap((name) => {
    const control = outcomeOf(() => find(elements, name).describe());
    return control instanceof UserError ? [] : control;
  });
}

/** The bitrates of the video encoders, or with none, of the audio encoders. */
function encoderBitrates(elements: Element[]): Control[] {
  const encoders = elements.filter(isEncoder);
  const video = encoders.filter(({ klass }) => klass.includes("Video"));
  return (video.length > 0 ? video : encoders).flatMap((encoder) => {
    const property = BITRATE_PROPERTIES.find((name) => encoder.property(name)?.changeable);
    const name = property ?? (isV4l2(encoder) ? V4L2_BITRATE : undefined);
    return name ? readable(elements, [`${encoder.name}.${name}`]) : [];
  });
}

/** Those of the names whose values a camera keeps. */
export function cameraControlsAmong(elements: Element[], names: string[] = []): string[] {
  return names.filter((name) => find(elements, name) instanceof CameraControl);
}

/** Leaves out those of a device that is not there. Throws a UserError for any other that is not. */
export function describeControls(elements: Element[], listed: string[] | undefined): Control[] {
  if (!listed) return encoderBitrates(elements);
  return listed.flatMap((name) => {
    const found = find(elements, name);
    const control = outcomeOf(() => found.describe());
    if (!(control instanceof UserError)) return control;
    // v4l2src has these four whatever the camera, so a config may list one that this camera lacks.
    if (control instanceof DeviceAbsent || SHADOWED.test(name.split(".").at(-1) as string)) return [];
    throw control;
  });
}

/** What only the devices can tell: listed controls that they lack, and faults in `extra-controls`. */
export function deviceFaults(elements: Element[], listed: string[] = []): { message: string; isOfCamera: boolean }[] {
  const lacking = listed.flatMap((name) => {
    const found = outcomeOf(() => find(elements, name));
    const control = found instanceof CameraControl && outcomeOf(() => found.describe());
    const isFault = control instanceof UserError && !(control instanceof DeviceAbsent);
    return isFault ? { message: control.message, isOfCamera: true } : [];
  });
  const extra = elements
    .filter(isV4l2)
    .flatMap((element) => extraControlFaults(element).map((message) => ({ message, isOfCamera: isCamera(element) })));
  return [...lacking, ...extra];
}

/** The first encoder's bitrate, in kbit/s. Nothing where it has none to set. */
export function bitrateOf(elements: Element[]): { get(): number; set(kilobits: number): void } | undefined {
  const [described] = encoderBitrates(elements);
  if (!described) return undefined;
  const control = find(elements, described.name);
  const { bits_per_unit = 1, min = 0, max = Infinity } = described;
  return {
    get: () => Math.round((Number(control.describe().value) * bits_per_unit) / 1000),
    set: (kilobits) =>
      void outcomeOf(() => control.set(Math.min(max, Math.max(min, Math.round((kilobits * 1000) / bits_per_unit))))),
  };
}

/** Returns the value that the element then has, or for a device that is not there, the value to give it later. */
function setControl(elements: Element[], name: string, value: ControlValue): ControlValue {
  const control = find(elements, name);
  const element = elementOf(elements, name);
  const [fault] = isV4l2(element) && /\.extra[-_]controls$/.test(name) ? extraControlFaults(element, value) : [];
  if (fault) throw new UserError(fault);
  const before = control instanceof PropertyControl ? control.describe() : undefined;
  const outcome = outcomeOf(() => control.set(value));
  if (outcome instanceof DeviceAbsent) return value;
  if (outcome) throw outcome;
  const after = control.describe().value;
  if (!before || before.type === "string" || after !== before.value) return after;
  const same = typeof value === "number" ? Math.abs(value - Number(after)) <= 1e-6 * Math.abs(value) : value === after;
  // A selector changes over at its next buffer.
  if (same || name.endsWith(".active-pad")) return same ? after : value;
  throw new UserError(`${name} stayed at ${after}: the element does not take this change while it runs`);
}

export function answerAboutControls(elements: Element[], question: ControlQuestion): ControlValue | Control[] {
  return question.type === "set"
    ? setControl(elements, question.control, question.value)
    : readable(elements, question.names);
}

/**
 * Gives a pipeline that has not started yet the values that its controls were last set to. Returns what a device that
 * is there has refused.
 */
export function restoreControls(elements: Element[], values: Record<string, ControlValue>): string[] {
  const all = Object.entries(values).map(([name, value]) => ({ control: find(elements, name), value }));
  const refusals = (some: typeof all): { entry: (typeof all)[number]; error: UserError }[] =>
    some.flatMap((entry) => {
      const error = outcomeOf(() => entry.control.set(entry.value));
      return error && !(error instanceof DeviceAbsent) ? { entry, error } : [];
    });
  const refused = refusals(all.filter(({ control }) => !(control instanceof CameraControl)));
  // Opening a camera applies its `extra-controls`, over which these values count.
  for (const { control } of all) if (control instanceof CameraControl) control.element.open();
  const early = refusals(all.filter(({ control }) => control instanceof CameraControl));
  // A manual value is refused until its automatic mode is off, which may come later in the list.
  refused.push(...refusals(early.map(({ entry }) => entry)));
  // One that an automatic mode has since taken over is no fault.
  return refused.map(({ error }) => error.message).filter((message) => !message.includes("automatic mode"));
}
