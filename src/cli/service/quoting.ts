/** Paths as single words of a unit file or a crontab, whatever they hold. */
import { UserError } from "../../platform/base/errors";

const PLAIN = /^[\w./:@+,=-]+$/;

/** A word of a setting that takes a list, in which `%` starts a specifier (systemd.syntax(7)). */
export function unitWord(word: string): string {
  if (PLAIN.test(word)) return word;
  const escaped = word
    .replace(/["\\]/g, "\\$&")
    .replaceAll("%", "%%")
    .replace(/(?=\p{ASCII})\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
  return `"${escaped}"`;
}

/** An `ExecStart=` value. systemd expands `$` in the arguments, but not in the program's path. */
export function unitCommand([program = "", ...args]: string[]): string {
  if (/["'\\\p{Cc}]/u.test(program)) {
    throw new UserError(
      `systemd runs no program with a quote or backslash in its path; move ${program} to /usr/local/bin`,
    );
  }
  return [program, ...args.map((word) => word.split("$").join("$$"))].map(unitWord).join(" ");
}

/**
 * A word for the shell that cron starts. cron ends the command at a bare `%`, and versions differ in which
 * backslashes they remove first, so both are written in a way that reads the same with or without that step.
 */
export function cronWord(word: string): string {
  if (PLAIN.test(word)) return word;
  if (/[\r\n]/.test(word))
    throw new UserError(`a crontab cannot hold the line break in ${JSON.stringify(word)}; rename it`);
  return `'${word.replace(/['%\\]/g, (special) => (special === "\\" ? "\\''" : `'\\${special}'`))}'`;
}
