/** Finds the pipeline in a pasted command line, and writes it as gst-launch would hand it to GStreamer. */
import { homedir } from "node:os";
import { UserError } from "../../platform/base/errors";
import { shellWord, splitWords, type Word } from "./words";

export const PROGRAM = /(?:^|[/\\$#>%])(gst-launch(?:-\d+\.\d+)?|test-launch|gst-rtsp-launch)(?:\.exe)?$/i;
const FLAG = /^[-–—]{1,2}[A-Za-z]/;
const FLAG_WITH_VALUE = /^(-p|-X|--port|--exclude|--mount|--gst-(debug|debug-level|plugin-path|plugin-load))$/;
/** What sends the command's output elsewhere, or follows it with another command. */
const COMMAND_END = /^(\d?>|&|\||;$)/;
/** What a shell takes literally. A double-quoted run is matched only so that its apostrophes open nothing. */
const INERT = /\\.|'[^']*'|("(?:\\.|[^"\\])*")/gs;
const EXPANSION = /(?<!\\)(\$\{\w*\}?|\$\(|\$[A-Z_][A-Z\d_]*\b|\$\d\b|`)/;

const PROMPT = /^(\S+@\S+:\S*)?\$$/;

/** A pasted `program | gst-launch-1.0 fdsrc ! …`, as the values of the two keys that it has to become. */
export class PipedProgram extends UserError {
  constructor(
    readonly command: string,
    readonly pipeline: string,
  ) {
    super('another program is piped into it, and no shell runs here; give that program in "command"');
  }
}

/** What needs a shell gets one. */
function commandOf(words: Word[]): string {
  const text = words.map(({ raw }) => raw.replace(/\\\s*\n/g, "")).join(" ");
  if (words.some(({ raw }) => COMMAND_END.test(raw))) return `sh -c ${shellWord(text)}`;
  return /^\w+=/.test(text) ? `env ${text}` : text;
}

function dropProgram(words: Word[], adjusted: Set<string>): Word[] {
  const index = words.findIndex(({ raw, text }) => PROGRAM.test(raw) || PROGRAM.test(text));
  const before = words.slice(0, Math.max(0, index));
  const pipe = before.findLastIndex(({ raw }) => raw === "|");
  if (pipe >= 0) {
    const pipeline = dropFlagsAndTail(words.slice(index + 1), adjusted).map((word, at, all) =>
      rewrite(word, all[at - 1]),
    );
    const feeder = before.slice(before.findLastIndex(({ raw }, at) => at < pipe && PROMPT.test(raw)) + 1, pipe);
    if (feeder.length > 0 && pipeline.length > 0) throw new PipedProgram(commandOf(feeder), pipeline.join(" "));
    throw new UserError('no shell runs here; put the program in "command = …", and start the pipeline with fdsrc');
  }
  if (index < 0 || before.some(({ raw }) => raw === "!")) {
    if (!/^[$#%>]$/.test(words[0]?.raw ?? "")) return words;
    adjusted.add("dropped the prompt");
    return words.slice(1);
  }
  const variables = before.flatMap(({ text }) => text.match(/^[A-Z_][A-Z\d_]*(?==)/) ?? []);
  adjusted.add(`dropped the ${(words[index] as Word).raw.match(PROGRAM)?.[1] ?? "gst-launch"} command`);
  if (variables.length > 0) adjusted.add(`dropped ${variables.join(" and ")} (set it in the daemon's environment)`);
  return words.slice(index + 1);
}

function dropFlagsAndTail(words: Word[], adjusted: Set<string>): Word[] {
  const kept: Word[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index] as Word;
    const isValue = /^[\w:-]*=$/.test(kept.at(-1)?.raw ?? "");
    const continuesCaps = word.raw === ";" && /^\w+\/|^!$/.test(words[index + 1]?.text ?? "");
    if (isValue || continuesCaps) kept.push(word);
    else if (COMMAND_END.test(word.raw)) {
      const isOnlyLink = word.raw === "|" && !kept.some(({ raw }) => raw.includes("!"));
      if (isOnlyLink || words.slice(index).some(({ raw }) => raw === "!")) {
        throw new UserError(`"${word.raw}" stands in the middle of it; elements are linked with "!"`);
      }
      adjusted.add(`dropped "${word.raw}" and what follows`);
      break;
    } else if (FLAG.test(word.raw)) {
      if (FLAG_WITH_VALUE.test(word.raw)) index++;
      adjusted.add("dropped the command's flags");
    } else kept.push(word);
  }
  const last = kept.at(-1);
  if (last && /[^\\][;&]$/.test(last.raw)) {
    kept.splice(-1, 1, { raw: last.raw.slice(0, -1), text: last.text.slice(0, -1) });
    adjusted.add(`dropped the last "${last.raw.at(-1)}"`);
  }
  return kept;
}

/** Keeps a value in one piece, now that the shell's quotes are gone. */
function protect(value: string): string {
  if (value === "" || (/[\s!']/.test(value) && !/["\\]/.test(value))) return `"${value}"`;
  return /^".*"$/s.test(value) ? value : value.replace(/\\.|\s/gs, (found) => (found[1] ? found : `\\${found}`));
}

function rewrite({ text, raw }: Word, previous: Word | undefined): string {
  if (text === raw && !raw.includes("=~/")) return text;
  if (/^[\w:-]*=$/.test(previous?.raw ?? "")) return protect(text);
  const [, key, value] = text.trimStart().match(/^((?:\w[\w:-]*)?=)(.*)$/s) ?? [];
  // A quoted run of several elements, as in a C string, is pipeline text and no value.
  const isFragment = /^["']/.test(raw) && /\s!(\s|$)/.test(text);
  if (key === undefined || value === undefined || isFragment) return text.trim();
  const isPlain = !/["']|\\\s/.test(raw);
  const expanded = raw.startsWith(`${key}~/`) ? homedir() + value.slice(1) : value;
  return key + (isPlain && !/\s|^!$/.test(expanded) ? expanded : protect(expanded));
}

export function readAsCommand(text: string, adjusted: Set<string>): string {
  const words = dropFlagsAndTail(dropProgram(splitWords(text), adjusted), adjusted);
  for (const { raw } of words) {
    const expansion = raw.replace(INERT, "$1").match(EXPANSION)?.[0];
    if (expansion && !/:\/\/[^/]*@/.test(raw)) {
      throw new UserError(
        `no shell runs here, so nothing replaces ${expansion}; write the value itself, or \${NAME} for an environment variable`,
      );
    }
  }
  if (/[\\^`][ \t]*\r?\n/.test(text)) adjusted.add("joined the continued lines");
  if (/[^\S \t-\r]|\u200b/.test(text)) adjusted.add("replaced typographic spaces");
  if (words.some(({ raw, text }) => raw.replace(/\\\s*\n/g, "") !== text)) {
    adjusted.add("read quotes and escapes as a shell does");
  }
  return words.map((word, index) => rewrite(word, words[index - 1])).join(" ");
}
