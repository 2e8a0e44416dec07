import { messageOf } from "../base/errors";
import { printable } from "../base/printable";
import { ProblemLog } from "../base/problem-log";
import { redact } from "../base/redact";
import { monotonicMicroseconds } from "../libc/time";
import { sendDatagram } from "../libc/unix";

const MAX_STATUS_LENGTH = 500;
const EXTEND_INTERVAL_MS = 5000;

/** Tells systemd how the service is doing, as sd_notify(3) describes. Outside systemd it does nothing. */
export class SystemdNotifier {
  private socket: string | undefined;
  private watchdog: Timer | undefined;
  private lastStatus: string | undefined;
  private readonly problems = new ProblemLog();

  constructor() {
    const { NOTIFY_SOCKET, WATCHDOG_USEC, WATCHDOG_PID } = process.env;
    // Bun.spawn sees this only when it is given `env: process.env`.
    for (const name of ["NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"]) delete process.env[name];
    if (!NOTIFY_SOCKET) return;
    this.socket = NOTIFY_SOCKET;
    const timeout = Number(WATCHDOG_USEC) / 1000;
    if (timeout > 0 && (!WATCHDOG_PID || Number(WATCHDOG_PID) === process.pid)) {
      // It runs on the event loop that serves the API, so a daemon that hangs falls silent.
      this.watchdog = setInterval(() => this.send("WATCHDOG=1"), Math.min(timeout / 3, 3_600_000)).unref();
    }
  }

  get connected(): boolean {
    return this.socket !== undefined;
  }

  /** After start-up, and after each reload. */
  ready(): void {
    this.send("READY=1");
  }

  reloading(): void {
    this.send(`RELOADING=1\nMONOTONIC_USEC=${monotonicMicroseconds()}`);
  }

  /** Keeps systemd from timing out on a start or reload, whose own waits are bounded. */
  async extendTimeoutDuring<Result>(work: Promise<Result>): Promise<Result> {
    const timer = setInterval(() => this.send(`EXTEND_TIMEOUT_USEC=${6000 * EXTEND_INTERVAL_MS}`), EXTEND_INTERVAL_MS);
    try {
      return await work;
    } finally {
      clearInterval(timer);
    }
  }

  stopping(): void {
    this.send("STOPPING=1");
  }

  /** The line that `systemctl status` shows, to any user. A repeat is not sent. */
  status(line: string): void {
    if (line === this.lastStatus || !this.socket) return;
    // A line break would start another assignment.
    const text = printable(redact(line));
    if (this.send(`STATUS=${text.slice(0, MAX_STATUS_LENGTH)}`)) this.lastStatus = line;
  }

  close(): void {
    clearInterval(this.watchdog);
    this.socket = undefined;
  }

  private send(message: string): boolean {
    if (!this.socket) return false;
    try {
      sendDatagram(this.socket, message);
      return true;
    } catch (error) {
      this.problems.failed("warning", `cannot notify systemd at ${this.socket}: ${messageOf(error)}`);
      return false;
    }
  }
}
