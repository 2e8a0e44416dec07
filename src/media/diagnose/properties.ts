/** Wrong property names and values, with the choices that the element itself lists. */

import { didYouMean } from "../../platform/base/suggest";
import type { Element } from "../../platform/gst/element";
import { Property } from "../../platform/gst/property";

export function settableNames(element: Element): string[] {
  return Property.all(element.pointer)
    .filter(({ writable, name }) => writable && name !== "parent")
    .map(({ name }) => name)
    .sort();
}

/** The words that a property takes, if it takes only certain ones. */
export function wordsOf(property: Property): string[] | undefined {
  return property.type === "boolean" ? ["true", "false"] : (property.choices ?? property.flagNames);
}

function unknownProperty(element: Element, key: string, neighbours: Element[]): string {
  const start = `${element.factory} has no property "${key}"`;
  const names = settableNames(element);
  const near = didYouMean(key.replaceAll("_", "-"), names);
  const owner = neighbours.find((other) => other.property(key));
  if (near) return start + near;
  if (owner) return `${start}; ${owner.factory} has, so move it there`;
  if (/^(width|height|framerate|format|rate|channels|profile)$/.test(key)) {
    return `${start}; that is a field of caps, as in "! video/x-raw,width=640,height=360 !"`;
  }
  const related = names.filter((name) => name.includes(key) || key.includes(name));
  return `${start}; it has ${(related.length > 0 ? related : names).join(", ")}`;
}

function expectation(property: Property, value: string): string {
  const words = wordsOf(property);
  if (words) {
    const wrong = value.split("+").find((part) => !words.includes(part)) ?? value;
    const joined = property.flagNames ? ' (or several, joined with "+")' : "";
    return `the choices are ${words.join(", ")}${joined}${didYouMean(wrong, words)}`;
  }
  const { range, type, description } = property;
  if (!range) return `that is not the form of its value (${description})`;
  return `it takes a ${type === "integer" ? "whole " : ""}number from ${range.min} to ${range.max} (${description})`;
}

function isOutOfRange({ range, type }: Property, value: string): boolean {
  // GStreamer reads -1 as the largest value of an unsigned type, and a float's bounds are rounded.
  if (!range || (value === "-1" && range.min >= 0 && range.max >= 2 ** 32 - 1)) return false;
  const number = type === "number" ? Math.fround(Number(value)) : Number(value);
  return type === "number"
    ? number < Math.fround(range.min) || number > Math.fround(range.max)
    : number < range.min || number > range.max;
}

/** Sets the properties on `element`, and returns what is wrong with those that it cannot take. */
export function applyProperties(element: Element, written: Record<string, string>, neighbours: Element[]): string[] {
  return Object.entries(written).flatMap(([key, value]) => {
    // Presets, and the properties of pads and children, are looked up later and elsewhere.
    if (key === "name" || key === "@preset" || key.includes("::")) return [];
    const property = element.property(key);
    if (!property) return [unknownProperty(element, key, neighbours)];
    if (!property.writable) return [`${element.factory}'s "${key}" can only be read; remove it`];
    if (property.takesObject || (!isOutOfRange(property, value) && property.set(value))) return [];
    return [`${element.factory} cannot take ${key}=${value}: ${expectation(property, value)}`];
  });
}
