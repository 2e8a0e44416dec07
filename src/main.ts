/** Dispatch. A command's code loads only when it runs, which keeps the daemon and its workers small. */
import { version } from "../package.json";
import { COMMANDS, type CommandName } from "./cli/commands";
import { UserError } from "./platform/base/errors";
import { maskPasswords, redact } from "./platform/base/redact";

type Entry = () => Promise<{ run(args: string[]): number | Promise<number> }>;

/** Names that start with two underscores are the roles in which the binary runs itself. */
const ENTRIES: Record<string, Entry> = {
  play: () => import("./cli/play"),
  status: () => import("./cli/status"),
  set: () => import("./cli/set"),
  record: () => import("./features/recording/cli/record"),
  snapshot: () => import("./cli/snapshot"),
  discover: () => import("./features/discovery/command"),
  endpoint: () => import("./features/camera-control/endpoint/command"),
  ctl: () => import("./features/camera-control/endpoint/ctl-command"),
  service: () => import("./cli/service/command"),
  check: () => import("./cli/check/command"),
  init: () => import("./cli/init"),
  graph: () => import("./cli/graph"),
  completion: () => import("./cli/completion"),
  __complete: () => import("./cli/complete"),
  daemon: () => import("./cli/daemon"),
  __exec: () => import("./cli/exec"),
  __webrtc: () => import("./features/webrtc/child/main"),
  __worker: () => import("./worker/main"),
};

async function main(args: string[]): Promise<number> {
  const named = Object.hasOwn(ENTRIES, args[0] ?? "");
  const name = named ? (args.shift() as string) : "daemon";
  if (Object.hasOwn(COMMANDS, name)) {
    if (args.includes("--help") || args.includes("-h")) {
      console.log((await import("./cli/help")).helpText(name as CommandName));
      return 0;
    }
    if (args.includes("--version")) {
      console.log(`ros3d-stream ${version}`);
      return 0;
    }
  }
  return (await (ENTRIES[name] as Entry)()).run(args);
}

try {
  process.exit(await main(process.argv.slice(2)));
} catch (error) {
  const reason =
    error instanceof UserError ? error.message : (await import("./platform/process/shortage")).tightLimit();
  if (reason === undefined) throw error;
  // What the daemon writes here goes into its log.
  const isDaemon = !Object.hasOwn(ENTRIES, process.argv[2] ?? "") || process.argv[2] === "daemon";
  console.error("%s", `ros3d-stream: ${(isDaemon ? redact : maskPasswords)(reason)}`);
  process.exit(1);
}
