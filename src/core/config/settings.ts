/** Matches a document's sections and keys with the schema's, and reads their values. */

import type { Piece } from "../../media/pipeline/insertions";
import { type Problem, UserError } from "../../platform/base/errors";
import { nearest } from "../../platform/base/suggest";
import { canonicalKey, canonicalSection, type Entry, type Section } from "./document";
import type { Key, Keys, ValuesOf } from "./key";
import type { Schema } from "./schema";
import { expand } from "./variables";

export interface Setting {
  /** With its variables inserted. */
  value: string;
  pieces: Piece[];
  where: string;
}

/** By canonical section name, then by key, in the order of the file. */
export type Settings = Map<string, { where: string; keys: Map<string, Setting> }>;

const STREAM_NAME = /^\w[\w.-]{0,63}$/;
const MAX_STREAMS = 64;
const RENDITION_SYNONYMS: [RegExp, string][] = [
  [/^(width|size|resolution|scale)$/, "height"],
  [/^(fps|rate)$/, "framerate"],
];
const shortened = (text: string): string => (text.length > 40 ? `${text.slice(0, 40)}…` : text);
const looksLikePipeline = ({ value }: Entry): boolean => /^[^!]*src\b[^!]*!./s.test(value.slice(0, 1000));

/** Each with the sections that it belongs in. */
function vitalKeys({ streamKeys, sections }: Schema): Map<string, string> {
  const vitalIn = (place: string, keys: Keys): [string, string][] =>
    Object.entries(keys).flatMap(([name, key]): [string, string][] => (key.isVital ? [[name, place]] : []));
  return new Map([
    ...vitalIn("[main] or [stream.NAME]", streamKeys),
    ...Object.entries(sections).flatMap(([section, keys]) => vitalIn(`[${section}]`, keys)),
  ]);
}

function unknownSection(schema: Schema, { name = "", where, entries }: Section): Problem {
  const [first = "", ...rest] = name.trim().toLowerCase().split(".");
  const names = [...Object.keys(schema.sections), "stream", "rendition"];
  const near = nearest(first, names) ?? names.find((known) => first.length > 4 && known.startsWith(first));
  const meant = near === "stream" || near === "rendition" ? `${near}.${rest.join(".") || "NAME"}` : near;
  const start = `${where}: unknown section [${shortened(name)}]`;
  if (meant) return { severity: "error", message: `${start}; did you mean [${shortened(meant)}]?` };
  const places = vitalKeys(schema);
  const vital = entries.map(({ key }) => canonicalKey(key, [...places.keys()])).find(Boolean);
  if (!vital) return { severity: "warning", message: `${start} is ignored` };
  return { severity: "error", message: `${start}; its "${vital}" belongs in ${places.get(vital)}` };
}

function unknownKey(schema: Schema, entry: Entry, section: string): Problem {
  const known = schema.keyNamesOf(section);
  const start = `${entry.where}: unknown key "${shortened(entry.key.split(/\s/)[0] as string)}" in [${section}]`;
  const error = (advice: string): Problem => ({ severity: "error", message: `${start}; ${advice}` });
  const sections = [...Object.keys(schema.sections), "rendition.NAME"];
  const owners = sections.filter((other) => canonicalKey(entry.key, schema.keyNamesOf(other)));
  if (owners.length > 0) return error(`it belongs in ${owners.map((owner) => `[${owner}]`).join(" or ")}`);
  const typed = entry.key.toLowerCase().replace(/[-\s]/g, "_");
  const near =
    nearest(typed, known) ??
    known.find((name) => typed.startsWith(`${name}_`) && /\s/.test(entry.key)) ??
    known.find((name) => typed.length > 4 && (name.endsWith(`_${typed}`) || name.startsWith(typed)));
  if (near) return error(`did you mean "${near}"?`);
  // A rendition that ignored its size would be as large as the stream.
  const meant = section.startsWith("rendition.") && RENDITION_SYNONYMS.find(([pattern]) => pattern.test(typed))?.[1];
  if (meant) return error(`a rendition has "${meant}" for that`);
  const token = nearest(typed, ["view_token", "admin_token"]);
  if (token) return error(`did you mean "${token}", in [api]?`);
  if (looksLikePipeline(entry)) return error('did you mean "pipeline", in [main] or [stream.NAME]?');
  return { severity: "warning", message: `${start} is ignored` };
}

/** Its messages hold no part of the value but a variable's name. */
function withVariables(key: string, { join }: Key, { value, where }: Entry, problems: Problem[]): Setting | undefined {
  const { pieces, unset, isMalformed } = expand(value);
  const isToken = key.endsWith("_token");
  const warn = (text: string): number => problems.push({ severity: "warning", message: `${where}: ${key}: ${text}` });
  const escapeHint = `if the text itself is meant, write "$\${" for "\${"`;
  for (const variable of unset) {
    const message = `${where}: ${key}: the environment variable ${variable} is not set`;
    const ending = `${isToken ? "" : ", so the text stays as it is"}; set it, or ${escapeHint}`;
    problems.push({ severity: isToken ? "error" : "warning", message: message + ending, variable });
  }
  if (isMalformed) warn(`only \${NAME} is replaced, so the text stays as it is; ${escapeHint}`);
  if (isToken && /^\$[A-Za-z_]\w*$/.test(value)) {
    warn(`the token is this very text, with its "$"; for an environment variable, write \${NAME}`);
  }
  if (isToken && unset.length > 0) return undefined;
  return { value: join?.(pieces) ?? pieces.map(({ text }) => text).join(""), pieces, where };
}

/** Reads one entry into `settings`, over any earlier value of its key. */
export function applyEntry(
  schema: Schema,
  settings: Settings,
  section: string,
  entry: Entry,
  problems: Problem[],
): void {
  const name = canonicalKey(entry.key, schema.keyNamesOf(section));
  if (!name) {
    problems.push(unknownKey(schema, entry, section));
    return;
  }
  const key = schema.keysOf(section)?.[name] as Key;
  const setting = withVariables(name, key, entry, problems);
  if (!setting) return;
  key.noteSecrets?.({ typed: entry.value, expanded: setting.value });
  const { keys } = settings.getOrInsert(section, { where: entry.where, keys: new Map() });
  const earlier = keys.get(name);
  if (earlier && !entry.where.startsWith("--")) {
    const message = `${entry.where}: ${name} is also set at ${earlier.where}; this later one counts`;
    problems.push({ severity: "warning", message });
  }
  keys.set(name, setting);
}

export function collectSettings(schema: Schema, sections: Section[], problems: Problem[]): Settings {
  const settings: Settings = new Map();
  const fail = (message: string): number => problems.push({ severity: "error", message });
  for (const section of sections) {
    if (section.name === undefined && section.entries.length === 0) continue;
    const typed = canonicalSection(section.name ?? "main");
    const name = [...settings.keys()].find((seen) => seen.toLowerCase() === typed.toLowerCase()) ?? typed;
    if (!schema.keysOf(name)) problems.push(unknownSection(schema, section));
    else if (name.startsWith("stream.") && !STREAM_NAME.test(name.slice("stream.".length))) {
      fail(`${section.where}: a stream's name goes into URLs, so it is 1 to 64 letters, digits, "_", "-" or "."`);
    } else if (!settings.has(name) && settings.size >= MAX_STREAMS + Object.keys(schema.sections).length) {
      fail(`${section.where}: too many streams; ${MAX_STREAMS} is the most`);
    } else {
      settings.getOrInsert(name, { where: section.where, keys: new Map() });
      for (const entry of section.entries) applyEntry(schema, settings, name, entry, problems);
    }
  }
  return settings;
}

/** The value of each of `keys`: as set, else its default. A bad value is a problem, and gives the default. */
export function readValues<Some extends Keys>(
  keys: Some,
  set: Map<string, Setting> | undefined,
  problems: Problem[],
): ValuesOf<Some> {
  const read = ([name, key]: [string, Key]): [string, unknown] => {
    const setting = set?.get(name);
    try {
      if (setting) return [name, key.read(setting.value)];
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const label = setting?.where.startsWith("--") ? "" : ` ${name}:`;
      problems.push({ severity: "error", message: `${setting?.where}:${label} ${error.message}` });
    }
    return [name, structuredClone(key.fallback)];
  };
  return Object.fromEntries(Object.entries(keys).map(read)) as ValuesOf<Some>;
}
