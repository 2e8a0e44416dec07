import { Emitter } from "./emitter";
import { printable } from "./printable";
import { redact } from "./redact";

/** What is wrong while video still flows. Each cause has one entry, which lasts for as long as the cause does. */
export class Warnings {
  readonly changed = new Emitter();
  private readonly byCause = new Map<string, string>();

  get all(): string[] {
    return [...this.byCause.values()];
  }

  /** Without a message, the cause is over. */
  set(cause: string, message: string | undefined): void {
    const clean = message && printable(redact(message));
    if (clean === this.byCause.get(cause)) return;
    if (clean) this.byCause.set(cause, clean);
    else this.byCause.delete(cause);
    this.changed.emit();
  }
}
