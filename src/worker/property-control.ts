/** A control that is a property of an element, or of one of its pads. */
import type { Control, ControlValue } from "../api/types";
import { UserError } from "../platform/base/errors";
import { objectName } from "../platform/gst/core";
import type { Element, Pad } from "../platform/gst/element";
import type { Property } from "../platform/gst/property";

/** Rockchip's encoders have the last. */
export const BITRATE_PROPERTIES = ["bitrate", "target-bitrate", "bps"];

export function isEncoder(element: Element): boolean {
  return element.klass.includes("Encoder");
}

export class PropertyControl {
  constructor(
    private readonly element: Element,
    private readonly property: Property,
    private readonly name: string,
  ) {}

  describe(): Control {
    const { name, property, element, pads } = this;
    const { type, description, range, choices } = property;
    if (pads) {
      const names = pads.map((pad) => pad.name);
      // A selector that has not been told starts with its first pad.
      const value = property.object ? objectName(property.object) : (names[0] ?? "");
      return { name, type: "enum", value, description, choices: names };
    }
    const isBitrate = isEncoder(element) && BITRATE_PROPERTIES.includes(property.name);
    // Encoders disagree on the unit, and say which they mean only in the property's description.
    const unit = /kbit|kbps|kilobit|kb\/s/i.test(description) ? 1000 : 1;
    const value = property.get();
    return { name, type, value, description, ...range, choices, bits_per_unit: isBitrate ? unit : undefined };
  }

  set(value: ControlValue): void {
    const pad = this.pads?.find(({ name }) => name === value);
    if (pad) this.property.setObject(pad.pointer);
    else if (this.pads || !this.property.set(value)) {
      throw new UserError(`${this.name} cannot take the value "${value}"`);
    }
  }

  /** Those to choose among, for a selector's `active-pad`. */
  private get pads(): Pad[] | undefined {
    if (this.property.name !== "active-pad" || !this.property.takesObject) return undefined;
    const { sinkPads, sourcePads } = this.element;
    return sourcePads.length > sinkPads.length ? sourcePads : sinkPads;
  }
}
