/** Dispatch. Names that start with two underscores are the roles in which the binary runs itself. */
import type { Feature } from "./core/feature";
import { UserError } from "./platform/base/errors";
import { maskPasswords, redact } from "./platform/base/redact";
import { tightLimit } from "./platform/process/shortage";

/** These load no feature, since there is a worker for each stream. */
const ROLES: NonNullable<Feature["children"]> = {
  __worker: () => import("./worker/main"),
  __exec: () => import("./cli/exec"),
  __complete: () => import("./cli/complete"),
};

let mask = maskPasswords;

async function main(args: string[]): Promise<number> {
  const [name = "", ...rest] = args;
  if (name.startsWith("__")) {
    const roles = Object.hasOwn(ROLES, name)
      ? [ROLES]
      : (await import("./features")).FEATURES.map((each) => each.children);
    const load = roles.find((some) => some && Object.hasOwn(some, name))?.[name];
    if (load) return (await load()).run(rest);
  }
  const { commandIn, runCommand } = await import("./cli/program");
  const { command, rest: words } = commandIn(args);
  // What the daemon writes goes into its log.
  if (command.name === "daemon") mask = redact;
  return runCommand(command, words);
}

try {
  process.exit(await main(process.argv.slice(2)));
} catch (error) {
  const reason = error instanceof UserError ? error.message : tightLimit();
  if (reason === undefined) throw error;
  console.error("%s", `ros3d-stream: ${mask(reason)}`);
  process.exit(1);
}
