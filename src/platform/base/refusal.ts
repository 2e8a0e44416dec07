import { UserError } from "./errors";
import { redact } from "./redact";

export type Reason =
  | "bad_request"
  | "unauthorized"
  | "forbidden"
  | "not_found"
  | "method_not_allowed"
  | "url_too_long"
  | "conflict"
  | "precondition_failed"
  | "precondition_required"
  | "unsupported_media_type"
  | "unprocessable"
  | "too_many_attempts"
  | "too_many_clients"
  | "no_room"
  | "unplayable"
  | "unsupported"
  | "unavailable";

/** Why a request is not served. Each server says it in its own protocol. */
export class Refusal extends Error {
  constructor(
    readonly reason: Reason,
    message: string,
  ) {
    super(redact(message));
  }

  /** An engine's failure makes a stream unavailable. Anything else is a bug, and is thrown on. */
  static from(error: unknown): Refusal {
    if (error instanceof Refusal) return error;
    if (error instanceof UserError) return new Refusal("unavailable", error.message);
    throw error;
  }
}
