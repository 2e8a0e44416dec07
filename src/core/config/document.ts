/** What the INI and TOML readers both produce: sections and keys as typed, each with its place. */
import type { Problem } from "../../platform/base/errors";

export interface Entry {
  key: string;
  value: string;
  /** "rig.ini:4", or the flag that gave the value. */
  where: string;
}

export interface Section {
  /** Undefined for the keys above the first heading. */
  name: string | undefined;
  where: string;
  entries: Entry[];
}

export interface Document {
  sections: Section[];
  problems: Problem[];
}

/** `Max-Clients`, `maxClients` and `max clients` are all `max_clients`, if that is one of `known`. */
export function canonicalKey(typed: string, known: string[]): string | undefined {
  const letters = (name: string): string => name.toLowerCase().replace(/[-_\s]/g, "");
  return known.find((name) => letters(name) === letters(typed));
}

/** `[Stream: Left]` and `[stream "Left"]` are both `stream.Left`: a name keeps its case. So it is with renditions. */
export function canonicalSection(typed: string): string {
  const [, kind, name] = typed.trim().match(/^(stream|rendition)s?(?:\s*[.:/]\s*|\s+|[-_])(.*)$/is) ?? [];
  if (kind === undefined || name === undefined) return typed.trim().toLowerCase();
  return `${kind.toLowerCase()}.${name.replace(/^(["'])(.*)\1$/, "$2")}`;
}
