/** Logs go to stderr, one line an entry, and never hold a secret. */

import { fstatSync } from "node:fs";
import { printable } from "./printable";
import { redact } from "./redact";

type Level = "debug" | "info" | "warning" | "error";

/** The prefixes that journald reads as a priority; see sd-daemon(3). */
const JOURNAL_PRIORITY: Record<Level, string> = { debug: "<7>", info: "<6>", warning: "<4>", error: "<3>" };

/** A terminal or a script inherits the variable too, so it counts only where it names our stderr; see systemd.exec(5). */
function writesToJournal(): boolean {
  if (!process.env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(2, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

const toJournal = writesToJournal();
let debugging = false;

export function enableDebug(): void {
  debugging = true;
}

function write(level: Level, message: string): void {
  const label = level === "info" ? "" : `${level}: `;
  const prefix = toJournal ? JOURNAL_PRIORITY[level] : `${new Date().toISOString()} ${label}`;
  const line = printable(redact(message));
  console.error("%s", prefix + line);
}

export const log = {
  debug(message: string): void {
    if (debugging) write("debug", message);
  },
  info: (message: string): void => write("info", message),
  warning: (message: string): void => write("warning", message),
  error: (message: string): void => write("error", message),
};

/** For an exception that nothing expected, where the rest can go on. */
export function logBug(error: unknown): void {
  log.error(`a bug, please report it: ${error instanceof Error ? error.stack : error}`);
}
