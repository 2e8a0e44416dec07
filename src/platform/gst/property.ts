import { type Pointer, read } from "bun:ffi";
import { G, LAYOUT } from "./abi";
import { borrowedString, cString, declare, pointerAt, takenString } from "./library";

const c = declare({
  g_object_class_find_property: { args: ["ptr", "ptr"], returns: "ptr" },
  g_object_class_list_properties: { args: ["ptr", "ptr"], returns: "ptr" },
  g_free: { args: ["ptr"], returns: "void" },
  g_param_spec_get_blurb: { args: ["ptr"], returns: "ptr" },
  g_type_fundamental: { args: ["u64"], returns: "u64" },
  g_value_init: { args: ["ptr", "u64"], returns: "ptr" },
  g_value_unset: { args: ["ptr"], returns: "void" },
  g_value_get_flags: { args: ["ptr"], returns: "u32" },
  g_value_get_object: { args: ["ptr"], returns: "ptr" },
  g_value_set_object: { args: ["ptr", "ptr"], returns: "void" },
  g_value_get_boxed: { args: ["ptr"], returns: "ptr" },
  gst_caps_get_type: { args: [], returns: "u64" },
  gst_caps_to_string: { args: ["ptr"], returns: "ptr" },
  gst_structure_get_type: { args: [], returns: "u64" },
  gst_structure_to_string: { args: ["ptr"], returns: "ptr" },
  g_value_get_string: { args: ["ptr"], returns: "ptr" },
  g_value_set_string: { args: ["ptr", "ptr"], returns: "void" },
  g_object_get_property: { args: ["ptr", "ptr", "ptr"], returns: "void" },
  g_object_set_property: { args: ["ptr", "ptr", "ptr"], returns: "void" },
  gst_value_serialize: { args: ["ptr"], returns: "ptr" },
  gst_value_deserialize: { args: ["ptr", "ptr"], returns: "i32" },
});

export type PropertyType = "integer" | "number" | "boolean" | "enum" | "string";

type Bounds = { minimum: number; maximum: number };
type Reader = (address: Pointer, offset: number) => number | bigint;

const NUMERIC: Record<number, [PropertyType, Reader, Bounds]> = {
  [G.G_TYPE_INT]: ["integer", read.i32, LAYOUT.GParamSpecInt],
  [G.G_TYPE_UINT]: ["integer", read.u32, LAYOUT.GParamSpecUInt],
  [G.G_TYPE_LONG]: ["integer", read.i64, LAYOUT.GParamSpecLong],
  [G.G_TYPE_ULONG]: ["integer", read.u64, LAYOUT.GParamSpecULong],
  [G.G_TYPE_INT64]: ["integer", read.i64, LAYOUT.GParamSpecInt64],
  [G.G_TYPE_UINT64]: ["integer", read.u64, LAYOUT.GParamSpecUInt64],
  [G.G_TYPE_FLOAT]: ["number", read.f32, LAYOUT.GParamSpecFloat],
  [G.G_TYPE_DOUBLE]: ["number", read.f64, LAYOUT.GParamSpecDouble],
};

/** One property of one object. Types with no JSON twin, such as caps and flags, are read and written as text. */
export class Property {
  private constructor(
    private readonly owner: Pointer,
    private readonly spec: Pointer,
  ) {}

  static find(object: Pointer, name: string): Property | undefined {
    const spec = c().g_object_class_find_property(pointerAt(object, LAYOUT.GTypeInstance.g_class), cString(name));
    return spec ? new Property(object, spec as Pointer) : undefined;
  }

  static all(object: Pointer): Property[] {
    const count = new Uint32Array(1);
    const specs = c().g_object_class_list_properties(pointerAt(object, LAYOUT.GTypeInstance.g_class), count) as Pointer;
    const all = Array.from(
      { length: count[0] ?? 0 },
      (_, n) => new Property(object, pointerAt(specs, 8 * n) as Pointer),
    );
    c().g_free(specs);
    return all;
  }

  get name(): string {
    return borrowedString(pointerAt(this.spec, LAYOUT.GParamSpec.name));
  }

  get description(): string {
    return borrowedString(c().g_param_spec_get_blurb(this.spec));
  }

  /** Whether it can be both read and written once the object exists. */
  get changeable(): boolean {
    const wanted = G.G_PARAM_READABLE | G.G_PARAM_WRITABLE;
    return (read.u32(this.spec, LAYOUT.GParamSpec.flags) & (wanted | G.G_PARAM_CONSTRUCT_ONLY)) === wanted;
  }

  get type(): PropertyType {
    if (this.fundamental === G.G_TYPE_BOOLEAN) return "boolean";
    if (this.fundamental === G.G_TYPE_ENUM) return "enum";
    return NUMERIC[this.fundamental]?.[0] ?? "string";
  }

  get range(): { min: number; max: number } | undefined {
    const numeric = NUMERIC[this.fundamental];
    if (!numeric) return undefined;
    const [, reader, at] = numeric;
    return { min: Number(reader(this.spec, at.minimum)), max: Number(reader(this.spec, at.maximum)) };
  }

  get choices(): string[] | undefined {
    if (this.type !== "enum") return undefined;
    const enumClass = pointerAt(this.spec, LAYOUT.GParamSpecEnum.enum_class) as Pointer;
    const values = pointerAt(enumClass, LAYOUT.GEnumClass.values) as Pointer;
    return Array.from({ length: read.u32(enumClass, LAYOUT.GEnumClass.n_values) }, (_, n) =>
      borrowedString(pointerAt(values, n * LAYOUT.GEnumValue.sizeof + LAYOUT.GEnumValue.value_nick)),
    );
  }

  /** The names that a flags property joins with "+". */
  get flagNames(): string[] | undefined {
    return this.fundamental === G.G_TYPE_FLAGS ? this.flags.map(({ name }) => name) : undefined;
  }

  get writable(): boolean {
    return (read.u32(this.spec, LAYOUT.GParamSpec.flags) & G.G_PARAM_WRITABLE) !== 0;
  }

  /** Whether the value is an object, which a description gives as the text of an element. */
  get takesObject(): boolean {
    return this.fundamental === G.G_TYPE_OBJECT;
  }

  /** The object that it holds, which stays its owner's. */
  get object(): Pointer | null {
    return this.withValue((value) => {
      c().g_object_get_property(this.owner, cString(this.name), value);
      return c().g_value_get_object(value) as Pointer | null;
    });
  }

  get(): string | number | boolean {
    const text = this.withValue((value) => {
      c().g_object_get_property(this.owner, cString(this.name), value);
      if (this.fundamental === G.G_TYPE_FLAGS) return this.namesOfFlags(c().g_value_get_flags(value));
      const isText = this.fundamental === G.G_TYPE_STRING;
      return isText ? borrowedString(c().g_value_get_string(value)) : this.serialised(value);
    });
    if (this.type === "boolean") return text === "true";
    if (this.fundamental === G.G_TYPE_FLOAT) return Number(Number(text).toPrecision(7));
    return this.range ? Number(text) : text;
  }

  /** False if the value cannot be read as this type. */
  set(wanted: string | number | boolean): boolean {
    const text = cString(String(wanted));
    return this.withValue((value) => {
      if (this.fundamental === G.G_TYPE_STRING) c().g_value_set_string(value, text);
      else if (!c().gst_value_deserialize(value, text)) return false;
      c().g_object_set_property(this.owner, cString(this.name), value);
      return true;
    });
  }

  setObject(object: Pointer): void {
    this.withValue((value) => {
      c().g_value_set_object(value, object);
      c().g_object_set_property(this.owner, cString(this.name), value);
    });
  }

  /** GStreamer would quote and escape caps and structures, as for a field of another structure. */
  private serialised(value: Uint8Array): string {
    const { valueType } = this;
    const isCaps = valueType === c().gst_caps_get_type();
    if (!isCaps && valueType !== c().gst_structure_get_type()) return takenString(c().gst_value_serialize(value));
    const boxed = c().g_value_get_boxed(value);
    if (!boxed) return "";
    return takenString(isCaps ? c().gst_caps_to_string(boxed) : c().gst_structure_to_string(boxed)).replace(/;$/, "");
  }

  private get flags(): { name: string; bits: number }[] {
    const { sizeof, value, value_nick } = LAYOUT.GFlagsValue;
    const flagsClass = pointerAt(this.spec, LAYOUT.GParamSpecFlags.flags_class) as Pointer;
    const values = pointerAt(flagsClass, LAYOUT.GFlagsClass.values) as Pointer;
    return Array.from({ length: read.u32(flagsClass, LAYOUT.GFlagsClass.n_values) }, (_, n) => ({
      name: borrowedString(pointerAt(values, n * sizeof + value_nick)),
      bits: read.u32(values, n * sizeof + value),
    }));
  }

  /** As people type them: GStreamer itself would print their descriptions, such as "Zero latency". */
  private namesOfFlags(set: number): string {
    const held = this.flags.filter(({ bits }) => bits !== 0 && (bits & ~set) === 0);
    return held.map(({ name }) => name).join("+") || String(set);
  }

  private get valueType(): bigint {
    return read.u64(this.spec, LAYOUT.GParamSpec.value_type);
  }

  private get fundamental(): number {
    return Number(c().g_type_fundamental(this.valueType));
  }

  private withValue<Result>(use: (value: Uint8Array) => Result): Result {
    const value = new Uint8Array(new ArrayBuffer(LAYOUT.GValue.sizeof));
    c().g_value_init(value, this.valueType);
    try {
      return use(value);
    } finally {
      c().g_value_unset(value);
    }
  }
}
