/** What the endpoint service and `ctl` say to each other: a JSON request, and JSON replies of a line each. */
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { UserError } from "../../../platform/base/errors";

/** The size of `sun_path`, less its final zero. */
const MAX_PATH_BYTES = 107;

export interface EndpointReply {
  status: "OK" | "ERROR";
  message: string;
  error?: string;
  stream_url?: string;
  /** In the replies to `watch`. */
  camera?: "unreachable" | "refusing" | "uninitialized" | "disabled" | "streaming";
  /** In the replies to `status` and `watch`, with the `reason` where playback ended by itself. */
  playback?: "stopped" | "starting" | "playing";
  reason?: string;
}

export function socketPath(typed: string | undefined): string {
  const path = resolve(typed ?? join(tmpdir(), "endpointservice.sock"));
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) {
    throw new UserError(`${path} is too long for a Unix socket; give a --socket of up to ${MAX_PATH_BYTES} bytes`);
  }
  return path;
}
