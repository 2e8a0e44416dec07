import { UserError } from "../../common/base/errors";

/** GStreamer's first run on a small board scans every plugin, which can take most of a minute. */
export const ASSEMBLY_TIMEOUT_MS = 90_000;
export const PROBE_TIMEOUT_MS = 10_000;

export function probeTimeout(): UserError {
  return new UserError(`the pipeline gave no packet within ${PROBE_TIMEOUT_MS / 1000} s; try "ros3d-stream check"`);
}
