import { existsSync, statSync } from "node:fs";
import type { Arguments, Command } from "../platform/base/command-line";
import { UserError } from "../platform/base/errors";
import { didYouMean } from "../platform/base/suggest";

/** GStreamer's flags that may have their value in the next argument. */
const GST_FLAG_WITH_VALUE = /^--gst-(debug|debug-level|debug-color-mode|plugin-path|plugin-load)$/;

/** A config's name where a command, a host or a stream belongs. */
function refuseBareConfig({ name, maxOperands, takesAnyText }: Command, operands: string[]): void {
  const isFile = (word: string): boolean => existsSync(word) && statSync(word).isFile();
  const file = operands.find((word, index) =>
    index < maxOperands
      ? !takesAnyText && /\.(ini|toml)$/i.test(word)
      : /\.(ini|toml|conf|cfg)$/i.test(word) || isFile(word),
  );
  if (file === undefined) return;
  const command = ["ros3d-stream", ...(name === "daemon" ? [] : [name]), ...operands.filter((word) => word !== file)];
  throw new UserError(`a config file goes after -c: ${command.join(" ")} -c ${file}`);
}

/** Not `util.parseArgs`, which can neither pass `--gst-*` through nor take a negative number as an operand. */
export function parseArguments(command: Command, args: string[], allNames: string[]): Arguments<Command> {
  const flags: Record<string, string | true> = {};
  const operands: string[] = [];
  const gst: string[] = [];
  const rest = [...args];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === "--") operands.push(...rest.splice(0));
    else if (!/^-[^\d.]/.test(word)) operands.push(word);
    else if (word.startsWith("--gst-") && "config" in command.flags && !("token" in command.flags)) {
      gst.push(GST_FLAG_WITH_VALUE.test(word) ? `${word}=${rest.shift() ?? ""}` : word);
    } else {
      const isLong = word.startsWith("--");
      const [, typed = word, attached] = word.match(isLong ? /^(--[^=]*)(?:=(.*))?$/s : /^(-.)(.+)?$/s) ?? [];
      const found = Object.entries(command.flags).find(
        ([long, flag]) => typed === `--${long}` || (flag.short !== undefined && typed === `-${flag.short}`),
      );
      if (!found) {
        const known = Object.keys(command.flags).map((long) => `--${long}`);
        throw new UserError(`unknown flag ${typed}${(isLong && didYouMean(typed, known)) || "; see --help"}`);
      }
      const [long, flag] = found;
      if (!flag.value && attached !== undefined) {
        if (isLong) throw new UserError(`${typed} takes no value`);
        rest.unshift(`-${attached}`);
      }
      const value = flag.value ? (attached ?? rest.shift()) : true;
      if (value === undefined) throw new UserError(`${typed} needs a value: ${typed} ${flag.value}`);
      flags[long] = value;
    }
  }
  if ("config" in command.flags && !flags.config && !flags.stream) refuseBareConfig(command, operands);
  const extra = operands[command.maxOperands];
  if (extra !== undefined) {
    const hint = flags.stream ? "; put the whole pipeline in quotes" : "; see --help";
    if (command.name !== "daemon" || flags.stream) throw new UserError(`unexpected argument "${extra}"${hint}`);
    throw new UserError(`unknown command "${extra}"${didYouMean(extra, allNames) || hint}`);
  }
  return { flags: flags as Arguments<Command>["flags"], operands, gst };
}
