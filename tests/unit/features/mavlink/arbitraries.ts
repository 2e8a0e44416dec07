import fc from "fast-check";
import { encode } from "../../../../src/features/mavlink/codec";
import { MESSAGES } from "../../../../src/features/mavlink/messages";

function valuesOf(type) {
  if (type.text) return fc.string({ maxLength: type.text, size: "max" });
  // Four of these bytes never make a NaN, which has many forms.
  if (type.bytes) return fc.uint8Array({ minLength: type.bytes, maxLength: type.bytes, max: 126 }).map(Buffer.from);
  if (type === "f32") return fc.float({ noNaN: true });
  const count = 2 ** Math.min(52, type.slice(1));
  return type.startsWith("u")
    ? fc.integer({ min: 0, max: count - 1 })
    : fc.integer({ min: -count / 2, max: count / 2 - 1 });
}

export const headers = fc.record({ system: fc.nat(255), component: fc.nat(255), sequence: fc.nat(255) });

/** `fields` replaces the arbitraries of those that it has. */
export function messages(name, fields = {}) {
  const all = Object.entries(MESSAGES[name].fields).map(([field, type]) => [field, fields[field] ?? valuesOf(type)]);
  return fc.record({ name: fc.constant(name), fields: fc.record(Object.fromEntries(all)) });
}

export const frames = fc
  .tuple(headers, fc.oneof(...Object.keys(MESSAGES).map((name) => messages(name))))
  .map(([header, message]) => encode(header, message));
