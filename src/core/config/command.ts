/** Splits a stream's `command` into words as a shell would. No shell runs it, so what needs one is refused. */
import { homedir } from "node:os";
import { Insertions, type Piece } from "../../media/pipeline/insertions";
import { UserError } from "../../platform/base/errors";

const MAX_COMMAND_LENGTH = 16_384;
/** POSIX's three ways of quoting, or else one character. A pipeline's reader guesses at quotes, which a command's must not. */
const PART = /\\.|'[^']*'|"(?:\\.|[^"\\])*"|\$\(|\$[A-Za-z_]\w*|\S/gs;
const WORD = new RegExp(`(?:${PART.source})+`, "gs");

function requireNoExpansion(text: string): void {
  const [, variable, operator] = text.replace(/\\./gs, "").match(/\$([A-Za-z_]\w*)|(\$\(|`)/) ?? [];
  if (variable) throw new UserError(`no shell runs it, so nothing replaces $${variable}; write \${${variable}}`);
  if (operator) refuseOperator(operator);
}

function refuseOperator(operator: string): never {
  throw new UserError(`no shell runs it, so "${operator}" means nothing; put it in single quotes, or write sh -c '…'`);
}

function unquoted(part: string): string {
  if (part === "'" || part === '"') throw new UserError("a quote is not closed");
  if (/^[|&;<>]$/.test(part)) refuseOperator(part);
  if (part.startsWith("'")) return part.slice(1, -1);
  requireNoExpansion(part);
  if (part.startsWith('"')) return part.slice(1, -1).replace(/\\(["\\$`])/g, "$1");
  return part.replace(/^\\(\n|(?=.))/, "");
}

/** A variable's value stays inside its word, whatever it holds. */
export function splitCommand(pieces: Piece[]): string[] {
  const whole = pieces.map(({ text }) => text).join("");
  if (whole.length > MAX_COMMAND_LENGTH) throw new UserError(`it is longer than ${MAX_COMMAND_LENGTH} characters`);
  if (whole.includes("\0")) throw new UserError("it holds a NUL character");
  const insertions = new Insertions(pieces);
  const words = (insertions.masked.match(WORD) ?? [])
    .filter((raw) => raw !== "\\\n")
    .map((raw) => {
      const text = raw.replace(PART, unquoted);
      return insertions.inWord(raw.startsWith("~/") ? homedir() + text.slice(1) : text);
    });
  const [program] = words;
  if (!program) throw new UserError("it names no program");
  if (/^[A-Za-z_]\w*=/.test(program)) throw new UserError('no shell runs it; to set a variable, put "env" in front');
  return words;
}
