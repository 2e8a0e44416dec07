/** Logs go to stderr, one line an entry, and never hold a secret. A reader that stops holds nothing up. */

import { fstatSync } from "node:fs";
import { nonBlockingOutput } from "../libc/output";
import { systemClock } from "./clock";
import { LogQueue } from "./log-queue";
import { printable } from "./printable";
import { redact } from "./redact";

type Level = "debug" | "info" | "warning" | "error";

/** The prefixes that journald reads as a priority; see sd-daemon(3). */
const JOURNAL_PRIORITY: Record<Level, string> = { debug: "<7>", info: "<6>", warning: "<4>", error: "<3>" };

/** At exit: how long the reader may take for the rest, and how long it may take nothing. */
const EXIT_TIMEOUT_MS = 3000;
const EXIT_STALL_MS = 500;
const LOSS_WARNING = "log lines are being dropped: nothing reads the daemon's standard error, or its disk is full";

/** A terminal or a script inherits the variable too, so it counts only where it names our stderr; see systemd.exec(5). */
function writesToJournal(): boolean {
  if (!process.env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(2, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

const toJournal = writesToJournal();
let debugging = false;
let queue: LogQueue | undefined;
let reportLoss: ((warning: string | undefined) => void) | undefined;

export function enableDebug(): void {
  debugging = true;
}

export function droppedLogLines(): number {
  return queue?.droppedTotal ?? 0;
}

/** `report` gets a warning when lines start to be dropped, and nothing when that is over. */
export function watchLogLoss(report: (warning: string | undefined) => void): void {
  reportLoss = report;
  if (queue?.isDropping) report(LOSS_WARNING);
}

function lineOf(level: Level, message: string): string {
  const label = level === "info" ? "" : `${level}: `;
  const prefix = toJournal ? JOURNAL_PRIORITY[level] : `${new Date().toISOString()} ${label}`;
  return `${prefix}${printable(redact(message))}\n`;
}

function drain(lines: LogQueue): void {
  const deadline = performance.now() + EXIT_TIMEOUT_MS;
  let stallsAt = performance.now() + EXIT_STALL_MS;
  lines.flush();
  while (lines.queuedBytes > 0 && performance.now() < Math.min(deadline, stallsAt)) {
    const before = lines.queuedBytes;
    Bun.sleepSync(2);
    lines.flush();
    if (lines.queuedBytes < before) stallsAt = performance.now() + EXIT_STALL_MS;
  }
}

function openQueue(): LogQueue {
  const lines = new LogQueue(nonBlockingOutput(2), systemClock, {
    noteOfLoss: (count) =>
      lineOf("warning", `dropped ${count} log ${count === 1 ? "line" : "lines"} while the log took no more`),
    droppingChanged: (isDropping) => reportLoss?.(isDropping ? LOSS_WARNING : undefined),
  });
  process.on("exit", () => drain(lines));
  return lines;
}

function write(level: Level, message: string): void {
  queue ??= openQueue();
  queue.write(lineOf(level, message));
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
