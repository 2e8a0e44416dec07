import { cronWord } from "./quoting";

/** The crontab line that starts the daemon within a minute of a boot or a crash. */
export function cronLine(command: string[]): string {
  // cron would keep the log until the daemon ends, and then mail it.
  const logger = Bun.which("logger", { PATH: "/usr/bin:/bin" }) ? " 2>&1 | logger -t ros3d-stream" : "";
  return `* * * * * ${[...command, "--if-not-running"].map(cronWord).join(" ")}${logger}\n`;
}
