/** A mistake that the user can mend. It is shown as its message alone, never with a stack trace. */
export class UserError extends Error {}

/** GStreamer's libraries cannot be loaded, or a plugin that one of our own pipelines needs. */
export class MissingLibrary extends UserError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A finding about a config or a pipeline. */
export interface Problem {
  severity: "error" | "warning" | "info";
  message: string;
  /** The environment variable whose absence is the cause. */
  variable?: string;
}
