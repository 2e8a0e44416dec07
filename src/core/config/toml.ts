/** TOML, through smol-toml, turned into the same sections and text values that the INI reader gives. */
import { parse, TomlError } from "smol-toml";
import { shellWord } from "../../media/pipeline/words";
import type { Document, Section } from "./document";

type Table = Record<string, unknown>;

const isTable = (value: unknown): value is Table =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);

const pathOf = (dotted: string): string[] => dotted.split(".").map((part) => part.trim().replace(/^["']|["']$/g, ""));

/** The line of each heading and key, by its dotted path. The parser keeps no positions. */
function lineNumbers(text: string): Map<string, number> {
  const lines = new Map<string, number>();
  let table: string[] = [];
  let inString = false;
  text.split("\n").forEach((line, index) => {
    const heading = inString ? undefined : line.trim().match(/^\[+([^[\]]+)\]/)?.[1];
    const key = inString ? undefined : line.match(/^([^=#]+)=/)?.[1];
    if (heading !== undefined) table = pathOf(heading);
    const path = heading !== undefined ? table : key !== undefined ? [...table, ...pathOf(key)] : [];
    for (let length = 1; length <= Math.min(path.length, 4); length++) {
      const dotted = path.slice(0, length).join(".");
      if (!lines.has(dotted)) lines.set(dotted, index + 1);
    }
    if ((line.match(/"""|'''/g)?.length ?? 0) % 2 === 1) inString = !inString;
  });
  return lines;
}

/** The way out of the INI habits that TOML's grammar has no room for. */
function hintFor(line: string, reason: string): string {
  if (/^\s*```/.test(line)) return "; remove the ``` lines that were copied with the text";
  if (/[\u00a0\u2007\u202f]/.test(line)) return "; the line has a no-break space, so type its spaces again";
  if (/=\s*\[?[“”„‘’]/.test(line)) return "; TOML takes only straight quotes: \" or '";
  if (/^\s*;|^[^"']*\s;|["']\s+;[^"']*$/.test(line)) return '; in TOML a comment starts with "#"';
  if (/^\s*[\w-]+\s*:/.test(line)) return '; in TOML a key is followed by "="';
  if (/=\s*\$\{/.test(line)) return "; in TOML a variable goes in quotes, also for a number";
  if (reason.includes("escape")) return "; put text with backslashes in '''three single quotes'''";
  if (/^[^=]+=\s*(True|TRUE|False|FALSE|yes|no|on|off)\b/.test(line)) return "; write true or false, in lower case";
  return /^[^=]+=\s*[^\s"'[{]/.test(line) && !reason.includes("redefine") ? "; in TOML, text goes in quotes" : "";
}

/** An array, as the text that INI would have for that key. */
function joined(key: string, items: unknown[]): string {
  if (/^command$/i.test(key)) return items.map((item) => shellWord(String(item))).join(" ");
  return items.join(/^adaptive/i.test(key) ? "-" : /^pipeline$/i.test(key) ? " ! " : ", ");
}

export function readToml(text: string, file: string): Document {
  let root: Table;
  try {
    root = parse(text, { integersAsBigInt: "asNeeded" });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the parser's message quotes the file, tokens and all.
    const reason = (error.message.split("\n")[0] as string).replace("Invalid TOML document: ", "");
    const hint = hintFor((text.split("\n")[error.line - 1] ?? "").slice(0, 500), reason);
    return { sections: [], problems: [{ severity: "error", message: `${file}:${error.line}: ${reason}${hint}` }] };
  }
  const document: Document = { sections: [], problems: [] };
  const lines = lineNumbers(text);
  const placeOf = (path: string[]): string => {
    const line = lines.get(path.join("."));
    return line || path.length === 0 ? `${file}:${line ?? 1}` : placeOf(path.slice(0, -1));
  };
  const visit = (table: Table, path: string[]): void => {
    const section: Section = { name: path.length > 0 ? path.join(".") : undefined, where: placeOf(path), entries: [] };
    const children = Object.entries(table);
    if (children.length === 0 || !children.every(([, value]) => isTable(value))) document.sections.push(section);
    // An object lists keys that look like numbers first, but the file's order picks the default stream.
    const lineOf = (key: string): number => lines.get([...path, key].join(".")) ?? 0;
    for (const [key, value] of children.sort(([a], [b]) => lineOf(a) - lineOf(b))) {
      const where = placeOf([...path, key]);
      const items = [value].flat();
      if (isTable(value) && path.length < 3) visit(value, [...path, key]);
      else if (items.some((item) => isTable(item) || Array.isArray(item))) {
        const severity = /^streams?$|^main$/i.test(path[0] ?? key) ? "error" : "warning";
        const message = `${where}: "${key}" holds tables, which no key takes; a stream is written [stream.NAME]`;
        document.problems.push({ severity, message });
      } else {
        section.entries.push({ key, value: Array.isArray(value) ? joined(key, value) : String(value), where });
      }
    }
  };
  visit(root, []);
  return document;
}
