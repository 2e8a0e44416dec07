import { askEndpoint } from "../client/endpoint-client";
import { socketPath } from "../client/endpoint-protocol";
import { UserError } from "../common/base/errors";
import { printable } from "../common/base/printable";
import { parseArguments } from "./arguments";
import { COMMANDS } from "./commands";
import { onStopSignal } from "./stop-signals";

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
