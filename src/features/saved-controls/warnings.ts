/** What the status and the log say of saved values that are not in force. */
import type { Services } from "../../core/services";
import type { Stream } from "../../core/streams/stream";
import { log } from "../../platform/base/log";
import type { Warnings } from "../../platform/base/warnings";
import type { Saved, Values } from "./file";
import { problemWith, usable } from "./values";

const CAUSE = "saved controls";

export const unusableFile = (error: string): string => `the saved controls are not used: ${error}`;
export const unusableValue = (problem: string): string => `a saved value is kept, but not used: ${problem}`;
export const lackingStream = (name: string): string =>
  `the config has no stream "${name}", whose controls are saved; "ros3d-stream set --reset --stream ${name}" deletes them`;

/** Caps and other texts are taken as they come, and judged only by a run of the pipeline. */
function failingWith({ state, controls }: Stream, saved: Values): string | undefined {
  if (state !== "retrying") return undefined;
  const values = usable(controls, saved);
  const texts = controls
    .list()
    .filter(({ name, type }) => type === "string" && values.has(name) && values.get(name) === controls.setting(name));
  if (texts.length === 0) return undefined;
  const names = texts.map(({ name }) => name).join(", ");
  return `it starts with the saved value of ${names}; "ros3d-stream set --reset" goes back to the config's`;
}

export class SavedWarnings {
  private saved: Saved = new Map();
  private readonly logged = new WeakMap<Warnings, string | undefined>();

  constructor(private readonly services: Pick<Services, "streams" | "warnings">) {
    services.streams.changed.on(() => {
      for (const stream of services.streams.all) this.followState(stream);
    });
  }

  /** `error` is why the file cannot be used. */
  follow(saved: Saved, error: string | undefined): void {
    const { streams, warnings } = this.services;
    this.saved = saved;
    const lacking = [...saved.keys()].filter((name) => !streams.all.some((stream) => stream.name === name));
    this.say(warnings, "", error ? [unusableFile(error)] : lacking.map(lackingStream));
    for (const stream of streams.all) {
      const { name, controls } = stream;
      // The worker reports what a camera refuses.
      const own = [...(saved.get(name) ?? [])].filter(([control]) => !controls.isOfCamera(control));
      const problems = own.flatMap(([control, value]) => problemWith(controls, control, value) ?? []);
      this.say(stream.warnings, `${name}: `, problems.map(unusableValue));
      this.followState(stream);
    }
  }

  private followState(stream: Stream): void {
    stream.warnings.set(`failing with ${CAUSE}`, failingWith(stream, this.saved.get(stream.name) ?? new Map()));
  }

  private say(warnings: Warnings, subject: string, messages: string[]): void {
    const message = messages.join("; ") || undefined;
    if (message && message !== this.logged.get(warnings)) log.warning(`${subject}${message}`);
    this.logged.set(warnings, message);
    warnings.set(CAUSE, message);
  }
}
