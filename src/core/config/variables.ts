/** `${NAME}` in a value stands for that environment variable, and `$${` for a literal `${`. */

import type { Piece } from "../../media/pipeline/insertions";
import { addSecret } from "../../platform/base/redact";

const REFERENCE = /(\$\$\{|\$\{(?:[A-Za-z_]\w{0,127}\})?)/;

export interface Expansion {
  pieces: Piece[];
  /** The names of the variables that are not set. Their text stays. */
  unset: string[];
  /** Whether a `${` starts no variable's name, as in a shell's `${NAME:-default}`. Its text stays too. */
  isMalformed: boolean;
}

/** What is inserted is masked from then on, and is never itself expanded. */
export function expand(text: string): Expansion {
  const unset = new Set<string>();
  let isMalformed = false;
  const pieces = text.split(REFERENCE).map((part, index): Piece => {
    if (index % 2 === 0) return { kind: "typed", text: part };
    if (part.startsWith("$$")) return { kind: "literal", text: part.slice(1) };
    const name = part.slice(2, -1);
    const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
    addSecret(value);
    if (value !== undefined) return { kind: "variable", name, text: value };
    if (name === "") isMalformed = true;
    else unset.add(name);
    return { kind: name === "" ? "typed" : "literal", text: part };
  });
  return { pieces, unset: [...unset], isMalformed };
}
