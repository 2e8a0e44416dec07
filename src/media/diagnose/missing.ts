/** Why an element is not there, and what to use or install. */

import { nearest } from "../../platform/base/suggest";
import { Factory } from "../../platform/gst/registry";
import { conditionOf, packageOf } from "./packages";
import { successorsOf } from "./renamed";

/** Installed elements that do the same job for the same codec. */
function standIns(name: string, all: Factory[]): string[] {
  const codec = name.match(/26[45]|vp[89]|av1|jpeg|aac/)?.[0];
  const job = /enc(_|$)/.test(name) ? "Encoder" : /dec(_|$)/.test(name) ? "Decoder" : undefined;
  if (!codec || !job) return [];
  return (
    all
      .filter((other) => other.klass.includes(job) && other.rank > 0 && other.name.includes(codec))
      .map((other) => other.name)
      // libav lists its wrappers of hardware whether or not that is there.
      .filter((other) => !/^av(enc|dec)_\w+_/.test(other))
      .slice(0, 3)
  );
}

function howToGet(name: string): string | undefined {
  const from = packageOf(name);
  const parts = [from && `it is in the package ${from} (sudo apt install ${from})`, conditionOf(name)].filter(Boolean);
  return parts.length > 0 ? parts.join(", and ") : undefined;
}

function advice(name: string, all: Factory[]): string {
  const names = all.map((factory) => factory.name);
  const successors = successorsOf(name);
  const successor = successors.find((each) => names.includes(each));
  if (successor) return `it is now called "${successor}"`;
  const others = standIns(name, all);
  const instead = others.length > 0 ? `; installed here: ${others.join(", ")}` : "";
  if (successors.length > 0) {
    const ways = successors.map((each) => `"${each}" (${howToGet(each) ?? "not installed either"})`);
    return `it has been replaced by ${ways.join(" or ")}${instead}`;
  }
  const near = nearest(name, names);
  const source = howToGet(name);
  // A name that only fits a family's pattern, as rtp264pay does, is a slip if that family is installed.
  const isSlip = near && (!source || (packageOf(near) === packageOf(name) && isFamily(name) && !conditionOf(name)));
  if (isSlip) return `did you mean "${near}"?`;
  return (source ?? `search your distribution's gstreamer1.0-* packages for it`) + instead;
}

/** Whether the package list matches this name by a wildcard, and so would match a misspelling too. */
function isFamily(name: string): boolean {
  return packageOf(`${name.slice(0, -3)}_${name.slice(-3)}`) !== undefined;
}

export function explainMissing(name: string): string {
  if (Factory.find(name)) return `the plugin of "${name}" does not load; "gst-inspect-1.0 ${name}" says why`;
  return `no element "${name}"; ${advice(name, Factory.all())}`;
}
