/** GLib key files, and the ways in which people stray from them. */
import { withoutComment } from "./comments";
import { canonicalKey, canonicalSection, type Document, type Section } from "./document";
import type { Schema } from "./schema";

const MAX_LINE_LENGTH = 16_384;
const COMMENT = /^([#;]|\/\/)/;
const HEADING = /^\[([^[\]]*)\]\s*(?:[#;].*)?$/s;
const ASSIGNMENT = /^([^=:!]+)[=:](.*)$/s;
const ESCAPES: Record<string, string> = { s: " ", t: "\t", n: "\n", r: "\r", "\\": "\\" };

const indentOf = (line: string): number => line.length - line.trimStart().length;

/** An even run of backslashes is GLib's way to end a value with some. */
function endsInBackslash(text: string): boolean {
  let count = 0;
  while (text[text.length - 1 - count] === "\\") count++;
  return count % 2 === 1;
}

/** Other escapes stay as they are, since they are a shell's or GStreamer's. */
function withoutEscapes(text: string): string {
  return text.replace(/\\(.)/g, (whole, letter: string) => ESCAPES[letter] ?? whole);
}

function unquote(text: string): string {
  const match = text.match(/^"((?:\\.|[^"\\])*)"$|^'([^']*)'$|^[“„]([^“”]*)[”“]$|^‘([^’]*)’$/s);
  return match ? (match[1]?.replace(/\\./g, (pair) => (pair[1] === '"' ? '"' : pair)) ?? text.slice(1, -1)) : text;
}

interface Opening {
  indent: number;
  isPipeline: boolean;
  isCommand: boolean;
  /** The keys of the section that the value is in. */
  known: string[];
}

/** Whether `line` carries on from `last`, the value's latest line. */
function continues(last: string, line: string, { indent, isPipeline, isCommand, known }: Opening): boolean {
  const text = line.trim();
  if (HEADING.test(text)) return false;
  const key = text.match(ASSIGNMENT)?.[1];
  if (endsInBackslash(last)) return true;
  if (key !== undefined && canonicalKey(key, known)) return false;
  if (isCommand) return indentOf(line) > indent;
  if (!isPipeline) return indentOf(line) > indent && (last.endsWith(",") || (last === "" && !text.includes("=")));
  return indentOf(line) > indent || /^$|[!,(]$|\s[\^`]$/.test(last) || /^[!)]|\s!(\s|$)/.test(text);
}

/** Reads a value that starts with `first` and may go on from `lines[next]`. */
function readValue(first: string, lines: string[], next: number, opening: Opening): { value: string; next: number } {
  const parts = [withoutComment(first, opening.isPipeline)];
  let end = next;
  for (let index = next; index < lines.length; index++) {
    const line = lines[index] as string;
    const last = parts.at(-1) as string;
    if (COMMENT.test(line.trim())) continue;
    if (line.trim() === "") {
      // Text pasted from a web page often has an empty line after each real one.
      if (opening.isPipeline) continue;
      break;
    }
    const afterGap = lines[index - 1]?.trim() === "";
    if (!continues(afterGap && endsInBackslash(last) ? "" : last, line, opening)) break;
    // A terminal starts each continued line with "> ".
    parts.push(withoutComment(line.trim().replace(/^> +/, ""), opening.isPipeline));
    end = index + 1;
  }
  const bare = parts.map((part) => (endsInBackslash(part) ? part.slice(0, -1) : part.replace(/(?<=\s)[\^`]$/, "")));
  const joined = parts.length === 1 && !opening.isPipeline ? (parts[0] as string) : bare.join(" ").trim();
  // A command has the quotes and escapes of a shell.
  if (opening.isCommand) return { value: joined, next: end };
  return { value: withoutEscapes(opening.isPipeline ? joined : unquote(joined)), next: end };
}

export function readIni(schema: Schema, text: string, file: string): Document {
  let section: Section = { name: undefined, where: `${file}:1`, entries: [] };
  const document: Document = { sections: [section], problems: [] };
  const fail = (where: string, cause: string): number =>
    document.problems.push({ severity: "error", message: `${where}: ${cause}` });
  const lines = text.split("\n");
  const overlong = lines.findIndex((line) => line.length > MAX_LINE_LENGTH && !COMMENT.test(line.trim()));
  if (overlong >= 0) fail(`${file}:${overlong + 1}`, `the line is longer than ${MAX_LINE_LENGTH} characters`);
  for (let index = 0; overlong < 0 && index < lines.length; ) {
    const line = lines[index++] as string;
    const trimmed = line.trim();
    const where = `${file}:${index}`;
    if (trimmed === "" || COMMENT.test(trimmed)) continue;
    const heading = trimmed.match(HEADING)?.[1];
    const [, key, rest] = trimmed.match(ASSIGNMENT) ?? [];
    if (heading !== undefined) {
      section = { name: heading, where, entries: [] };
      document.sections.push(section);
    } else if (trimmed.startsWith("[")) {
      fail(where, "a section heading is a name in square brackets, alone on its line, such as [main]");
    } else if (key === undefined || rest === undefined) {
      // The line itself may be a token that lost its key, so it is not repeated.
      const hint = trimmed.includes("!") ? 'a pipeline goes after "pipeline ="' : 'a comment starts with "#"';
      fail(where, `expected "key = value" or "[section]"; ${hint}`);
    } else {
      const known = schema.keyNamesOf(canonicalSection(section.name ?? "main"));
      const opening = {
        indent: indentOf(line),
        isPipeline: /^pipe/i.test(key),
        isCommand: /^command\s*$/i.test(key),
        known,
      };
      const { value, next } = readValue(rest.trim(), lines, index, opening);
      section.entries.push({ key: key.trim(), value, where });
      index = next;
    }
  }
  return document;
}
