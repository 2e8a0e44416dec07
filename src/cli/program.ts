/** All commands: those of commands.ts, and the features'. */
import { version } from "../../package.json";
import { Schema } from "../core/config/schema";
import type { RunnableCommand } from "../core/feature";
import { FEATURES } from "../features";
import { parseArguments } from "./arguments";
import { CHECK, COMPLETION, DAEMON, GRAPH, INIT, PLAY, SERVICE, SET, SNAPSHOT, STATUS } from "./commands";
import { helpText } from "./help";

const RUN_DAEMON: RunnableCommand = { ...DAEMON, load: () => import("./daemon") };

export const COMMANDS: RunnableCommand[] = [
  RUN_DAEMON,
  { ...CHECK, load: () => import("./check/command") },
  { ...INIT, load: () => import("./init") },
  { ...GRAPH, load: () => import("./graph") },
  { ...PLAY, load: () => import("./play") },
  { ...STATUS, load: () => import("./status") },
  { ...SET, load: () => import("./set") },
  { ...SNAPSHOT, load: () => import("./snapshot") },
  ...FEATURES.flatMap(({ commands }) => commands ?? []),
  { ...SERVICE, load: () => import("./service/command") },
  { ...COMPLETION, load: () => import("./completion") },
];

/** The command that the arguments start with. Without one they are the daemon's. */
export function commandIn(args: string[]): { command: RunnableCommand; rest: string[] } {
  const named = COMMANDS.find(({ name }) => name === args[0]);
  return named ? { command: named, rest: args.slice(1) } : { command: RUN_DAEMON, rest: args };
}

export async function runCommand(command: RunnableCommand, args: string[]): Promise<number> {
  if (args.includes("--help") || args.includes("-h")) console.log(helpText(command, COMMANDS));
  else if (args.includes("--version")) console.log(`ros3d-stream ${version}`);
  else {
    const names = COMMANDS.map(({ name }) => name);
    const invocation = { ...parseArguments(command, args, names), features: FEATURES, schema: new Schema(FEATURES) };
    return (await command.load()).run(invocation as never);
  }
  return 0;
}
