import type { Invocation } from "../../../cli/shared/invocation";
import { onStopSignal } from "../../../cli/shared/stop-signals";
import { UserError } from "../../../platform/base/errors";
import { printable } from "../../../platform/base/printable";
import { askEndpoint } from "../endpoint/client";
import { socketPath } from "../endpoint/protocol";
import { CTL } from "./commands";

export async function run({ flags, operands }: Invocation<typeof CTL>): Promise<number> {
  const [typed] = operands;
  const known = CTL.operands.replaceAll("|", ", ");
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
