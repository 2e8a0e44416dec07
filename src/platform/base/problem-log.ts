import { log } from "./log";

/** Logs a problem that comes again at every try only once. Its repeats go to the debug level. */
export class ProblemLog {
  private lastCause: string | undefined;
  private isOpen = false;

  /** `cause` tells one problem from another, where the message also holds something that changes. */
  failed(level: "warning" | "error", message: string, cause: string = message): void {
    const isRepeat = cause === this.lastCause;
    log[isRepeat ? "debug" : level](message);
    this.isOpen ||= !isRepeat;
    this.lastCause = cause;
  }

  /** Logs `message` if a problem has been logged since the last recovery. The same problem again is still a repeat. */
  recovered(message: string): void {
    if (this.isOpen) log.info(message);
    this.isOpen = false;
  }

  /** The next problem is logged, whatever it is. */
  forget(): void {
    this.lastCause = undefined;
  }
}
