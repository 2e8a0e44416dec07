/** How a request that is not served is answered. */
import type { ApiError } from "../../api/types";
import type { Reason } from "../../platform/base/refusal";

export const STATUS: Record<Reason, number> = {
  bad_request: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  method_not_allowed: 405,
  unplayable: 406,
  conflict: 409,
  precondition_failed: 412,
  url_too_long: 414,
  unsupported_media_type: 415,
  unprocessable: 422,
  precondition_required: 428,
  too_many_attempts: 429,
  unsupported: 501,
  too_many_clients: 503,
  unavailable: 503,
  no_room: 507,
};

export interface Failure {
  status: number;
  code: string;
  message: string;
  /** The parser's own words, where a body could not be read. */
  detail?: string;
}

/** Each API has its own released way to say no. */
export interface Wording {
  respond(failure: Failure): Response;
  /** The model of the reply. Without one it is plain text. */
  model?: string;
}

export const JSON_ERRORS: Wording = {
  model: "Error",
  respond: ({ status, code, message }) => Response.json({ error: { code, message } } satisfies ApiError, { status }),
};
