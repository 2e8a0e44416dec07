/** A V4L2 driver's controls, by the names that v4l2-ctl gives them. It loads no GStreamer. */
import type { Control, ControlValue } from "../../api/types";
import { messageOf, UserError } from "../../platform/base/errors";
import { didYouMean } from "../../platform/base/suggest";
import { type ControlInfo, V4L2, type V4l2Device } from "../../platform/libc/v4l2";

const TYPES: Record<number, Control["type"]> = {
  [V4L2.V4L2_CTRL_TYPE_INTEGER]: "integer",
  [V4L2.V4L2_CTRL_TYPE_BOOLEAN]: "boolean",
  [V4L2.V4L2_CTRL_TYPE_MENU]: "enum",
  [V4L2.V4L2_CTRL_TYPE_INTEGER_MENU]: "enum",
};
const UNUSABLE = V4L2.V4L2_CTRL_FLAG_READ_ONLY | V4L2.V4L2_CTRL_FLAG_WRITE_ONLY | V4L2.V4L2_CTRL_FLAG_HAS_PAYLOAD;
/** A class's standard controls lie this near its base. A driver's own come later. */
const STANDARD_IDS = 0x100;
const MAX_NAMES_SHOWN = 40;

/** "White Balance, Automatic" is white_balance_automatic, for v4l2-ctl and for GStreamer alike. */
export function v4l2Name(label: string): string {
  return (label.toLowerCase().match(/[a-z\d]+/g) ?? []).join("_");
}

const isUsable = ({ type, flags }: ControlInfo): boolean => type in TYPES && !(flags & UNUSABLE);

/** Those that are about the picture, and mean the same on every camera. */
export function pictureControlsOf(device: V4l2Device): string[] {
  const isStandard = ({ id }: ControlInfo): boolean =>
    [V4L2.V4L2_CID_BASE, V4L2.V4L2_CID_CAMERA_CLASS_BASE].some((base) => id >= base && id < base + STANDARD_IDS);
  const names = device
    .list()
    .filter((each) => isStandard(each) && isUsable(each))
    .map(({ label }) => v4l2Name(label));
  return names.filter((name) => !/^(volume|mute|balance|bass|treble|loudness|alpha_component)$/.test(name));
}

/** The end of a message about a name that the driver does not have. */
export function hintFor(typed: string, known: ControlInfo[]): string {
  const names = known.filter(isUsable).map(({ label }) => v4l2Name(label));
  const listed = names.slice(0, MAX_NAMES_SHOWN).join(", ") + (names.length > MAX_NAMES_SHOWN ? ", …" : "");
  return didYouMean(typed, names) || `; it has ${listed || "none"}`;
}

/** One control, as the driver describes it now: ranges and menus may change with the mode. */
export class DriverControl {
  private constructor(
    private readonly device: V4l2Device,
    private readonly info: ControlInfo,
    /** As it is listed in the config. */
    private readonly name: string,
  ) {}

  /** `known` is the device's list. Throws a UserError if it has no such control, or none that can be both read and set. */
  static find(device: V4l2Device, known: ControlInfo[], name: string): DriverControl {
    const wanted = v4l2Name(name.slice(name.lastIndexOf(".") + 1));
    const info = known.find(({ label }) => v4l2Name(label) === wanted);
    if (!info) throw new UserError(`control ${name}: the device has no control "${wanted}"${hintFor(wanted, known)}`);
    if (isUsable(info)) return new DriverControl(device, info, name);
    throw new UserError(`control ${name} is no number, switch or menu that can be set; take it out of "controls"`);
  }

  /** With `raw` in the place of the device's present value, where that is given. */
  describe(raw = this.device.get(this.info.id)): Control {
    const { name, info } = this;
    const type = TYPES[info.type] as Control["type"];
    const description = this.isInactive ? `${info.label} (inactive: an automatic mode sets it)` : info.label;
    if (type === "boolean") return { name, type, value: raw !== 0, description };
    if (type === "enum") {
      const menu = this.device.menu(info);
      return { name, type, value: menu.get(raw) ?? String(raw), description, choices: [...menu.values()] };
    }
    const bits_per_unit = info.id === V4L2.V4L2_CID_MPEG_VIDEO_BITRATE ? 1 : undefined;
    return { name, type, value: raw, description, min: info.min, max: info.max, bits_per_unit };
  }

  /** As `describe`, with what the value would be had nobody set it. `extra` is its number in `extra-controls`. */
  describeForCamera(extra: number | undefined): Control {
    return {
      ...this.describe(),
      driver_default: this.describe(this.info.default).value,
      extra_controls_value: extra === undefined ? undefined : this.describe(extra).value,
      inactive: this.isInactive,
    };
  }

  /** The number that the driver takes for this value. */
  rawOf(value: ControlValue): number {
    const { info, name } = this;
    if (TYPES[info.type] === "enum") {
      const menu = this.device.menu(info);
      const [index] = [...menu].find(([, label]) => label === value) ?? [];
      if (index !== undefined) return index;
      throw new UserError(`${name} takes one of ${[...menu.values()].join(", ")}, not "${value}"`);
    }
    const raw = Number(value);
    if (Number.isInteger(raw) && raw >= info.min && raw <= info.max) return raw;
    throw new UserError(`${name} takes a whole number from ${info.min} to ${info.max}, not ${value}`);
  }

  /** The driver rounds a number to its step. */
  set(value: ControlValue): void {
    const raw = this.rawOf(value);
    try {
      this.device.set(this.info.id, raw);
    } catch (error) {
      const advice = this.isInactive ? "; switch its automatic mode off first" : "";
      throw new UserError(`${this.name} cannot be set to ${value} (${messageOf(error)})${advice}`);
    }
  }

  private get isInactive(): boolean {
    return (this.info.flags & V4L2.V4L2_CTRL_FLAG_INACTIVE) !== 0;
  }
}

/** What is wrong with the fields of an `extra-controls`, all of which GStreamer passes over in silence. */
export function faultsOfExtraControls(known: ControlInfo[], fields: Map<string, string>): string[] {
  return [...fields].flatMap(([field, text]) => {
    const info = known.find(({ label }) => v4l2Name(label) === v4l2Name(field));
    if (!info) return `the device has no control "${field}"${hintFor(field, known)}`;
    const isOutside = TYPES[info.type] === "integer" && (Number(text) < info.min || Number(text) > info.max);
    return isOutside ? `${field} takes ${info.min} to ${info.max}, not ${text}` : [];
  });
}
