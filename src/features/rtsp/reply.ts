import { type Reason, Refusal } from "../../platform/base/refusal";

const PHRASES: Record<number, string> = {
  200: "OK",
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  413: "Request Entity Too Large",
  415: "Unsupported Media Type",
  453: "Not Enough Bandwidth",
  454: "Session Not Found",
  455: "Method Not Valid in This State",
  461: "Unsupported Transport",
  501: "Not Implemented",
  503: "Service Unavailable",
  505: "RTSP Version Not Supported",
  551: "Option Not Supported",
};

const STATUS: Record<Reason, number> = {
  bad_request: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  method_not_allowed: 405,
  url_too_long: 400,
  unplayable: 415,
  conflict: 455,
  precondition_failed: 400,
  precondition_required: 400,
  unsupported_media_type: 415,
  unprocessable: 400,
  too_many_attempts: 503,
  too_many_clients: 453,
  unsupported: 501,
  unavailable: 503,
  no_room: 503,
};

/** gortsplib, and so MediaMTX, reads no status line longer than 255 bytes. */
const MAX_PHRASE_LENGTH = 200;

export interface Reply {
  status: number;
  /** Why not, and what to do about it. */
  reason?: string;
  headers?: Record<string, string | undefined>;
  sdp?: string;
  /** Runs once the reply is on its way. */
  afterwards?: () => void;
}

export function refused(error: unknown): Reply {
  const { reason, message } = Refusal.from(error);
  const challenge = reason === "unauthorized" ? 'Basic realm="ros3d-stream"' : undefined;
  return { status: STATUS[reason], reason: message, headers: { "WWW-Authenticate": challenge } };
}

/** The reason goes into the status line, which is all of a refusal that players show. */
export function encodeReply({ status, reason, headers, sdp }: Reply, sequence: string | undefined): Buffer {
  const phrase = `${PHRASES[status]}${reason ? `: ${reason}` : ""}`
    .replace(/[^ -~]+/g, " ")
    .slice(0, MAX_PHRASE_LENGTH);
  const body = Buffer.from(sdp ?? "");
  const described = sdp ? { "Content-Type": "application/sdp", "Content-Length": String(body.length) } : {};
  const lines = Object.entries({ CSeq: sequence, Server: "ros3d-stream", ...headers, ...described }).flatMap(
    ([name, value]) => (value === undefined ? [] : `${name}: ${value}\r\n`),
  );
  return Buffer.concat([Buffer.from(`RTSP/1.0 ${status} ${phrase}\r\n${lines.join("")}\r\n`, "latin1"), body]);
}
