/** Why two sets of caps have no format in common, and what would join them. */
import { canIntersect, type Structure, SYSTEM_MEMORY, structuresOf } from "../../platform/gst/caps";
import { Factory } from "../../platform/gst/registry";
import { findBridge, takerOf, usualConverters } from "./bridges";

export interface Side {
  /** An element's factory, or "the caps". */
  label: string;
  caps: string;
}

const FRAMING = /^(stream-format|alignment|parsed|framed)$/;
const MAX_SHOWN = 8;
const UNBOUNDED = /2147483647|^\[ 1(6)?, \d{4,} \]$/;

function some(items: string[], separator: string, most = MAX_SHOWN): string {
  const distinct = [...new Set(items)];
  return [...distinct.slice(0, most), ...(distinct.length > most ? ["…"] : [])].join(separator);
}

const itemsOf = (value: string): string[] => value.match(/^\{ (.*) \}$/)?.[1]?.split(", ") ?? [value];

/** Caps at a length that can be read: what the other side might have taken, and no field that allows everything. */
function brief(structures: Structure[], others: Structure[]): string {
  const related = structures.filter(({ type }) => others.some((other) => other.type === type));
  const each = (related.length > 0 ? related : structures).map(({ type, features, fields }) => {
    const shown = [...fields]
      .filter(([name, field]) => !UNBOUNDED.test(field.value) && field.type !== "buffer" && name !== "multiview-mode")
      .slice(0, 6)
      .map(([name, { value }]) => `${name}=${value.startsWith("{") ? `{${some(itemsOf(value), ",", 4)}}` : value}`);
    return [features === SYSTEM_MEMORY ? type : `${type}(${features})`, ...shown].join(",");
  });
  return some(each, "; ", 3);
}

function clashingFields(a: Structure, b: Structure): string[] {
  return [...a.fields].flatMap(([name, field]) => {
    const other = b.fields.get(name);
    return other && !canIntersect(field.alone, other.alone) ? [name] : [];
  });
}

function describeField(name: string, given: Structure[], taken: Structure[]): string {
  const valuesIn = (side: Structure[]): string =>
    some(
      side.flatMap(({ fields }) => itemsOf(fields.get(name)?.value ?? "any")),
      ", ",
      12,
    );
  return `${name} disagrees (${valuesIn(given)} against ${valuesIn(taken)})`;
}

/** `framerate=30` is an int and `level=4` is too, and no element converts a field's type. */
function mistypedField(names: string[], a: Structure, b: Structure): string | undefined {
  for (const name of names) {
    const sides = [a, b].flatMap(({ fields }) => fields.get(name) ?? []);
    const [typed, proper] = /^(int|double)$/.test(sides[0]?.type ?? "") ? sides : sides.reverse();
    if (!typed || !proper || typed.type === proper.type) continue;
    const example =
      proper.type === "fraction" ? `${Math.round(Number(typed.value)) || 30}/1` : `(${proper.type})${typed.value}`;
    return `The field ${name} is a ${proper.type}, so write it as ${name}=${example}`;
  }
  return undefined;
}

const put = (chain: string[] | undefined): string => (chain ? `Put "${chain.join(" ! ")}" between them` : "");

/** Where the element is of the right kind but for another codec, its sibling for this one. */
function wrongSibling(from: Side, to: Side, given: Structure[]): string | undefined {
  const role = Factory.find(to.label)?.klass.match(/Depayloader|Payloader|Parser|Decoder|Demuxer/)?.[0];
  if (!role || given.some(({ type }) => type.endsWith("/x-raw"))) return undefined;
  const needed = role === "Depayloader" && given[0]?.type !== "application/x-rtp" ? "Payloader" : role;
  const sibling = takerOf(from.caps, needed);
  return sibling && sibling !== to.label ? `That is the wrong ${needed.toLowerCase()}: use ${sibling}` : undefined;
}

function differentTypes(from: Side, to: Side, given: Structure[], taken: Structure[]): string {
  const kinds = new Set([given[0], taken[0]].map((structure) => structure?.type.split("/")[0]));
  if (kinds.has("audio") && kinds.has("video") && [...given, ...taken].every(({ type }) => type.endsWith("-raw"))) {
    return "One is audio and the other video; each needs a chain of its own";
  }
  return wrongSibling(from, to, given) ?? `The media type disagrees. ${put(findBridge(from.caps, to.caps, false))}`;
}

function differentFeatures(from: Side, to: Side, given: Structure, taken: Structure): string {
  // Off a Jetson the registry has no element for its memory.
  const usual = [given, taken].some(({ features }) => features.includes("NVMM")) ? ["nvvidconv"] : undefined;
  const fix = put(findBridge(from.caps, to.caps, true) ?? usual);
  return `The caps feature disagrees (${given.features} against ${taken.features}). ${fix}`;
}

function diagnosis(from: Side, to: Side, given: Structure[], taken: Structure[]): string {
  const pairs = given.flatMap((a) => taken.filter((b) => a.type === b.type).map((b) => [a, b] as const));
  if (!pairs[0]) return differentTypes(from, to, given, taken);
  const alike = pairs.filter(([a, b]) => canIntersect(`x/y(${a.features})`, `x/y(${b.features})`));
  const [closest] = alike
    .map(([a, b]) => ({ a, b, fields: clashingFields(a, b) }))
    .sort((first, second) => first.fields.length - second.fields.length);
  if (!closest) return differentFeatures(from, to, ...pairs[0]);
  const { a, b, fields } = closest;
  const plain = mistypedField(fields, a, b) ?? (fields.includes("encoding-name") && wrongSibling(from, to, given));
  if (plain) return plain;
  const sides = [alike.map((pair) => pair[0]), alike.map((pair) => pair[1])] as const;
  const clashes = fields.map((name) => describeField(name, ...sides)).join(", and ");
  // A parser claims to pass any size or profile, but can change only the framing.
  const isConvertible = a.type.endsWith("/x-raw") || fields.every((name) => FRAMING.test(name));
  const bridge =
    isConvertible && (usualConverters(a.type, fields, from.caps, to.caps) ?? findBridge(from.caps, to.caps, true));
  return `The field ${clashes}. ${bridge ? put(bridge) : "Change it to a value that both sides have"}`;
}

export function explainMismatch(from: Side, to: Side): string {
  const given = structuresOf(from.caps) ?? [];
  const taken = structuresOf(to.caps) ?? [];
  const start = `cannot link ${from.label} to ${to.label}`;
  if (given.length === 0 || taken.length === 0) return `${start}: one of them allows no format at all`;
  const cause = diagnosis(from, to, given, taken).replace(/\. $/, "");
  return `${start}. ${cause}. Given: ${brief(given, taken)}. Wanted: ${brief(taken, given)}`;
}
