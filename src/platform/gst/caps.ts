/** GStreamer's reasoning about caps. They come and go as text, so no caller holds a reference. */
import type { Pointer } from "bun:ffi";
import { unrefMiniObject } from "./core";
import { borrowedString, cString, declare, takenString } from "./library";

const c = declare({
  gst_caps_from_string: { args: ["ptr"], returns: "ptr" },
  gst_caps_can_intersect: { args: ["ptr", "ptr"], returns: "i32" },
  gst_caps_get_size: { args: ["ptr"], returns: "u32" },
  gst_caps_get_structure: { args: ["ptr", "u32"], returns: "ptr" },
  gst_caps_get_features: { args: ["ptr", "u32"], returns: "ptr" },
  gst_caps_features_to_string: { args: ["ptr"], returns: "ptr" },
  gst_structure_get_name: { args: ["ptr"], returns: "ptr" },
  gst_structure_n_fields: { args: ["ptr"], returns: "i32" },
  gst_structure_nth_field_name: { args: ["ptr", "u32"], returns: "ptr" },
  gst_structure_get_value: { args: ["ptr", "ptr"], returns: "ptr" },
  gst_structure_new_empty: { args: ["ptr"], returns: "ptr" },
  gst_structure_set_value: { args: ["ptr", "ptr", "ptr"], returns: "void" },
  gst_structure_to_string: { args: ["ptr"], returns: "ptr" },
  gst_structure_free: { args: ["ptr"], returns: "void" },
});

export const SYSTEM_MEMORY = "memory:SystemMemory";

export interface Field {
  /** Such as `int` or `fraction`. */
  type: string;
  /** Such as `320` or `{ I420, NV12 }`. */
  value: string;
  /** Caps with this field and no other, for comparing it with its namesake. */
  alone: string;
}

/** One of the alternatives that caps list. */
export interface Structure {
  type: string;
  /** Such as `memory:NVMM`, or `ANY`. */
  features: string;
  fields: Map<string, Field>;
}

function withCaps<Result>(text: string, use: (caps: Pointer) => Result): Result | undefined {
  const caps = c().gst_caps_from_string(cString(text)) as Pointer | null;
  if (!caps) return undefined;
  try {
    return use(caps);
  } finally {
    unrefMiniObject(caps);
  }
}

/** Whether some format satisfies both. */
export function canIntersect(a: string, b: string): boolean {
  return withCaps(a, (first) => withCaps(b, (second) => c().gst_caps_can_intersect(first, second) !== 0)) ?? false;
}

function fieldOf(structure: Pointer, name: string): Field {
  const single = c().gst_structure_new_empty(cString("field"));
  c().gst_structure_set_value(single, cString(name), c().gst_structure_get_value(structure, cString(name)));
  const alone = takenString(c().gst_structure_to_string(single));
  c().gst_structure_free(single);
  const [, type = "", value = ""] = alone.match(/=\((\w+)\)(.*);$/s) ?? [];
  return { type, value: value.replace(/\(\w+\)/g, ""), alone };
}

/** Nothing if the text is not caps. `ANY` and `EMPTY` have no structures. */
export function structuresOf(text: string): Structure[] | undefined {
  return withCaps(text, (caps) =>
    Array.from({ length: c().gst_caps_get_size(caps) }, (_, index) => {
      const structure = c().gst_caps_get_structure(caps, index) as Pointer;
      const features = c().gst_caps_get_features(caps, index);
      const names = Array.from({ length: c().gst_structure_n_fields(structure) }, (_, field) =>
        borrowedString(c().gst_structure_nth_field_name(structure, field)),
      );
      return {
        type: borrowedString(c().gst_structure_get_name(structure)),
        features: (features && takenString(c().gst_caps_features_to_string(features))) || SYSTEM_MEMORY,
        fields: new Map(names.map((name) => [name, fieldOf(structure, name)])),
      };
    }),
  );
}
