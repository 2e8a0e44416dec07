import type { Control, ControlValue } from "../common/api/types";
import { UserError } from "../common/base/errors";
import { didYouMean } from "../common/base/suggest";
import type { Element } from "./gst/element";
import { Property } from "./gst/property";

const BITRATE_PROPERTIES = ["bitrate", "target-bitrate"];

function isEncoder(element: Element): boolean {
  return element.klass.includes("Encoder");
}

/** An element goes by its name, or by its factory's where it is the only one of its kind. */
function find(elements: Element[], control: string): { element: Element; property: Property } {
  const dot = control.lastIndexOf(".");
  const elementName = control.slice(0, dot);
  const propertyName = control.slice(dot + 1);
  const ofKind = elements.filter(({ factory }) => factory === elementName);
  const element = elements.find(({ name }) => name === elementName) ?? (ofKind.length === 1 ? ofKind[0] : undefined);
  if (!element) {
    const names = elements.map(({ name }) => name);
    const hint = didYouMean(elementName, names) || `; give one name=${elementName}, or use one of ${names.join(", ")}`;
    throw new UserError(`control ${control}: the pipeline has no element "${elementName}"${hint}`);
  }
  const property = element.property(propertyName);
  if (!property) {
    const names = Property.all(element.pointer).map(({ name }) => name);
    const hint = didYouMean(propertyName, names) || `; "gst-inspect-1.0 ${element.factory}" lists them`;
    throw new UserError(`control ${control}: ${element.factory} has no property "${propertyName}"${hint}`);
  }
  if (!property.changeable) throw new UserError(`control ${control} cannot be changed; take it out of "controls"`);
  return { element, property };
}

/** The bitrates of the video encoders, or with none, of the audio encoders. */
function encoderBitrates(elements: Element[]): string[] {
  const encoders = elements.filter(isEncoder);
  const video = encoders.filter(({ klass }) => klass.includes("Video"));
  return (video.length > 0 ? video : encoders).flatMap((encoder) => {
    const property = BITRATE_PROPERTIES.find((name) => encoder.property(name)?.changeable);
    return property ? [`${encoder.name}.${property}`] : [];
  });
}

export function describeControls(elements: Element[], listed: string[] | undefined): Control[] {
  return (listed ?? encoderBitrates(elements)).map((name) => {
    const { element, property } = find(elements, name);
    const { type, description, range, choices } = property;
    const isBitrate = isEncoder(element) && BITRATE_PROPERTIES.includes(property.name);
    // Encoders disagree on the unit, and say which they mean only in the property's description.
    const unit = /kbit|kbps|kilobit|kb\/s/i.test(description) ? 1000 : 1;
    return {
      name,
      type,
      value: property.get(),
      description,
      ...range,
      choices,
      bits_per_unit: isBitrate ? unit : undefined,
    };
  });
}

/** The first encoder's bitrate, in kbit/s. Nothing where it has no such property. */
export function bitrateOf(elements: Element[]): { get(): number; set(kilobits: number): void } | undefined {
  const [control] = describeControls(elements, undefined);
  if (!control) return undefined;
  const { property } = find(elements, control.name);
  const { bits_per_unit = 1, min = 0, max = Infinity } = control;
  return {
    get: () => Math.round((Number(property.get()) * bits_per_unit) / 1000),
    set: (kilobits) => void property.set(Math.min(max, Math.max(min, Math.round((kilobits * 1000) / bits_per_unit)))),
  };
}

/** Returns the value that the element then has. */
export function setControl(elements: Element[], control: string, value: ControlValue): ControlValue {
  const { property } = find(elements, control);
  const before = property.get();
  if (!property.set(value)) throw new UserError(`${control} cannot take the value "${value}"`);
  const after = property.get();
  const same =
    typeof value === "number" ? Math.abs(value - Number(before)) <= 1e-6 * Math.abs(value) : value === before;
  if (after === before && !same && property.type !== "string") {
    throw new UserError(`${control} stayed at ${before}: the element does not take this change while it runs`);
  }
  return after;
}

/** Gives a pipeline that has not started yet the values that its controls were last set to. */
export function restoreControls(elements: Element[], values: Record<string, ControlValue>): void {
  for (const [control, value] of Object.entries(values)) find(elements, control).property.set(value);
}
