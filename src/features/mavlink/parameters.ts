/** A stream's controls as MAVLink's extended parameters: their ids, their types and their values' bytes. */
import type { Control, ControlValue } from "../../api/types";
import { readNumber, readText, writeNumber } from "./codec";
import type { Fields, NumberType } from "./messages";

/** The field has 16 bytes, but QGroundControl ends an id that it sends with a NUL. */
const MAX_ID_LENGTH = 15;
const VALUE_BYTES = 128;
/** Just inside a float's normal numbers. MAVSDK reads with `stof`, and aborts on one that is larger or nearer to 0. */
const MAX_FLOAT = 3.4e38;
const MIN_FLOAT = 1.2e-38;
const MAX_INT32 = 2 ** 31 - 1;
/** MAV_PARAM_EXT_TYPE, from 1. The one after these is CUSTOM, which holds text. */
const NUMBER_TYPES: NumberType[] = ["u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64", "f32", "f64"];
const CUSTOM = NUMBER_TYPES.length + 1;
/** By their names in a definition file. There is no double, since QGroundControl cannot read one. */
const WIRE_TYPES = { bool: "u8", int32: "i32", uint32: "u32", int64: "i64", float: "f32" } as const;

export interface Parameter {
  id: string;
  type: keyof typeof WIRE_TYPES | "string";
  control: Control;
  range?: { min: number; max: number };
}

export type WireValue = Pick<Fields<"PARAM_EXT_VALUE">, "paramId" | "paramValue" | "paramType">;

function plainId(name: string): string {
  return name
    .replace(/^rendition\.(?=.*\.)/, "")
    .replace(/\W/g, "_")
    .toUpperCase();
}

/** The property's name, with a digest of the whole. */
function shortId(name: string, attempt: number): string {
  const digest = (Bun.hash.crc32(name) + attempt) % 0x10000;
  const property = plainId(name.slice(name.lastIndexOf(".") + 1)).slice(0, MAX_ID_LENGTH - 5);
  return `${property}_${digest.toString(16).toUpperCase().padStart(4, "0")}`;
}

/** The nearest number that the type holds, and that every ground station can read from text. */
function fitted(type: Parameter["type"], number: number): number {
  const most = type === "float" ? MAX_FLOAT : type === "int64" ? Number.MAX_SAFE_INTEGER : MAX_INT32;
  const held = Math.max(type === "int32" ? -most - 1 : -most, Math.min(most, number || 0));
  if (type !== "float") return Math.round(held);
  return Math.abs(held) < MIN_FLOAT ? 0 : held;
}

function typeOf({ type, min = -Infinity, max = Infinity }: Control): Pick<Parameter, "type" | "range"> {
  if (type === "string") return { type };
  if (type === "boolean") return { type: "bool" };
  if (type === "enum") return { type: "uint32" };
  if (type === "number") {
    // A range that leaves out 0 still does.
    const least = fitted("float", min) || (min > 0 ? MIN_FLOAT : 0);
    const most = fitted("float", max) || (max < 0 ? -MIN_FLOAT : 0);
    return { type: "float", range: { min: Math.min(least, most), max: most } };
  }
  // Never uint32: MAVSDK reads its limits with `stoi`, and aborts on one that an int32 does not hold.
  const whole = min >= -MAX_INT32 - 1 && max <= MAX_INT32 ? "int32" : "int64";
  return { type: whole, range: { min: fitted(whole, min), max: fitted(whole, max) } };
}

export function parametersOf(controls: Control[]): Parameter[] {
  const taken = new Set<string>();
  // MAVSDK refuses the whole file for a menu whose default is not among its choices.
  const usable = controls.filter(({ type, choices }) => type !== "enum" || choices?.length);
  return usable.map((control) => {
    let id = plainId(control.name);
    // Ground stations give ids such as CAM_MODE a meaning of their own.
    if (id.length > MAX_ID_LENGTH || id.startsWith("CAM_")) id = shortId(control.name, 0);
    for (let attempt = 0; taken.has(id); attempt++) id = shortId(control.name, attempt);
    taken.add(id);
    return { id, control, ...typeOf(control) };
  });
}

/** A choice is its place in the list. */
export function numberOf({ type, control: { value, choices } }: Parameter): number {
  return fitted(type, choices ? Math.max(0, choices.indexOf(String(value))) : Number(value));
}

export function wireValueOf(parameter: Parameter): WireValue {
  const { id, type, control } = parameter;
  const paramValue = Buffer.alloc(VALUE_BYTES);
  if (type === "string") paramValue.write(String(control.value ?? ""));
  else writeNumber(paramValue, WIRE_TYPES[type], numberOf(parameter));
  return {
    paramId: id,
    paramValue,
    paramType: type === "string" ? CUSTOM : NUMBER_TYPES.indexOf(WIRE_TYPES[type]) + 1,
  };
}

/** What a peer asks for, in the control's own terms. Nothing if it is of another kind. Any type of number will do. */
export function wantedValue({ control }: Parameter, { paramType, paramValue }: WireValue): ControlValue | undefined {
  if (control.type === "string") return paramType === CUSTOM ? readText(paramValue) : undefined;
  const type = NUMBER_TYPES[paramType - 1];
  if (!type) return undefined;
  const number = readNumber(paramValue, type);
  if (control.type === "boolean") return [false, true][number];
  if (control.type === "enum") return control.choices?.[number];
  if (type !== "f32" || control.type === "integer") return number;
  // As a float, 0.1 is a little more than 0.1, and may be past the control's range.
  return (
    [control.min, control.max].find((end) => Math.fround(end ?? Number.NaN) === number) ?? Number(number.toPrecision(7))
  );
}
