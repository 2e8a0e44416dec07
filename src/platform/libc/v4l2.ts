/** A V4L2 device's controls, by the kernel's own calls. tests/ffi compares the tables with the headers. */
import { C } from "./abi";
import { errno, libc, SystemError } from "./libc";

export const V4L2 = {
  VIDIOC_G_CTRL: 0xc008561b,
  VIDIOC_S_CTRL: 0xc008561c,
  VIDIOC_QUERYCTRL: 0xc0445624,
  VIDIOC_QUERYMENU: 0xc02c5625,
  V4L2_CTRL_TYPE_INTEGER: 1,
  V4L2_CTRL_TYPE_BOOLEAN: 2,
  V4L2_CTRL_TYPE_MENU: 3,
  V4L2_CTRL_TYPE_CTRL_CLASS: 6,
  V4L2_CTRL_TYPE_INTEGER_MENU: 9,
  V4L2_CTRL_FLAG_DISABLED: 0x1,
  V4L2_CTRL_FLAG_READ_ONLY: 0x4,
  V4L2_CTRL_FLAG_INACTIVE: 0x10,
  V4L2_CTRL_FLAG_WRITE_ONLY: 0x40,
  V4L2_CTRL_FLAG_HAS_PAYLOAD: 0x100,
  V4L2_CTRL_FLAG_NEXT_CTRL: 0x80000000,
  V4L2_CID_BASE: 0x980900,
  V4L2_CID_CAMERA_CLASS_BASE: 0x9a0900,
  V4L2_CID_MPEG_VIDEO_BITRATE: 0x9909cf,
} as const;

export const V4L2_LAYOUT = {
  "struct v4l2_queryctrl": {
    sizeof: 68,
    id: 0,
    type: 4,
    name: 8,
    minimum: 40,
    maximum: 44,
    default_value: 52,
    flags: 56,
  },
  "struct v4l2_querymenu": { sizeof: 44, id: 0, index: 4, name: 8, value: 8 },
  "struct v4l2_control": { sizeof: 8, id: 0, value: 4 },
} as const;

const QUERY = V4L2_LAYOUT["struct v4l2_queryctrl"];
const MENU = V4L2_LAYOUT["struct v4l2_querymenu"];
const CONTROL = V4L2_LAYOUT["struct v4l2_control"];
const NAME_BYTES = 32;
/** Against a driver that never ends a list. */
const MAX_CONTROLS = 1024;
const MAX_MENU_ITEMS = 256;

/** Makes one request of a driver, which answers in `argument`. Returns the error number, or 0. */
export type Driver = (request: number, argument: Buffer) => number;

export function driverAt(descriptor: number): Driver {
  return (request, argument) => (libc.ioctl(descriptor, request, argument) < 0 ? errno() : 0);
}

export interface ControlInfo {
  id: number;
  type: number;
  /** Such as "White Balance, Automatic". */
  label: string;
  min: number;
  max: number;
  default: number;
  flags: number;
}

function textAt(bytes: Buffer, offset: number): string {
  return bytes.toString("utf8", offset, offset + NAME_BYTES).split("\0")[0] as string;
}

/** Its methods throw a SystemError. */
export class V4l2Device {
  constructor(private readonly driver: Driver) {}

  list(): ControlInfo[] {
    const found: ControlInfo[] = [];
    for (let id = 0; found.length < MAX_CONTROLS; ) {
      const next = this.query((id | V4L2.V4L2_CTRL_FLAG_NEXT_CTRL) >>> 0);
      if (!next || next.id <= id) break;
      found.push(next);
      id = next.id;
    }
    return found.filter(
      ({ type, flags }) => type !== V4L2.V4L2_CTRL_TYPE_CTRL_CLASS && !(flags & V4L2.V4L2_CTRL_FLAG_DISABLED),
    );
  }

  /** A menu's items, by value. It may have gaps. */
  menu({ id, type, min, max }: ControlInfo): Map<number, string> {
    const items = new Map<number, string>();
    const item = Buffer.alloc(MENU.sizeof);
    for (let index = Math.max(0, min); index <= Math.min(max, min + MAX_MENU_ITEMS); index++) {
      item.fill(0).writeUInt32LE(id, MENU.id);
      item.writeUInt32LE(index, MENU.index);
      if (this.driver(V4L2.VIDIOC_QUERYMENU, item) !== 0) continue;
      const isNamed = type === V4L2.V4L2_CTRL_TYPE_MENU;
      items.set(index, isNamed ? textAt(item, MENU.name) : String(item.readBigInt64LE(MENU.value)));
    }
    return items;
  }

  get(id: number): number {
    return this.exchange(V4L2.VIDIOC_G_CTRL, id, 0);
  }

  set(id: number, value: number): void {
    this.exchange(V4L2.VIDIOC_S_CTRL, id, value);
  }

  private query(id: number): ControlInfo | undefined {
    const query = Buffer.alloc(QUERY.sizeof);
    query.writeUInt32LE(id, QUERY.id);
    const error = this.driver(V4L2.VIDIOC_QUERYCTRL, query);
    if (error === C.ENODEV) throw new SystemError("the driver", error);
    if (error !== 0) return undefined;
    return {
      id: query.readUInt32LE(QUERY.id),
      type: query.readUInt32LE(QUERY.type),
      label: textAt(query, QUERY.name),
      min: query.readInt32LE(QUERY.minimum),
      max: query.readInt32LE(QUERY.maximum),
      default: query.readInt32LE(QUERY.default_value),
      flags: query.readUInt32LE(QUERY.flags),
    };
  }

  private exchange(request: number, id: number, value: number): number {
    const control = Buffer.alloc(CONTROL.sizeof);
    control.writeUInt32LE(id, CONTROL.id);
    control.writeInt32LE(value, CONTROL.value);
    const error = this.driver(request, control);
    if (error !== 0) throw new SystemError("the driver", error);
    return control.readInt32LE(CONTROL.value);
  }
}
