import { parseArguments } from "../../../cli/arguments";
import { COMMANDS } from "../../../cli/commands";
import { onStopSignal } from "../../../cli/stop-signals";
import { UserError } from "../../../platform/base/errors";
import { printable } from "../../../platform/base/printable";
import { askEndpoint } from "./client";
import { socketPath } from "./protocol";

export async function run(args: string[]): Promise<number> {
  const { flags, operands } = parseArguments("ctl", args);
  const [typed] = operands;
  const known = COMMANDS.ctl.operands.replaceAll("|", ", ");
  if (typed === undefined) throw new UserError(`ctl needs a command: ${known}`);
  const path = socketPath(flags.socket);
  onStopSignal(() => process.exit(0));
  for (const command of typed === "auto" ? ["init", "enable", "play"] : [typed]) {
    for await (const { status, message, error } of askEndpoint(path, command)) {
      const label = status !== "OK" ? "ERROR: " : command === "watch" ? "" : "SUCCESS: ";
      console.log("%s", printable(label + message + (error ? `: ${error}` : "")));
      if (message === "Unknown command") console.error("%s", `The commands are: ${known}`);
      if (status !== "OK") return 1;
    }
  }
  return 0;
}
