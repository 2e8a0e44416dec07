import type { StreamConfig } from "../core/config/config";

/** For loading plugins and opening devices, over what a trial itself may take. */
const START_UP_S = 8;

/** How long a trial waits for a stream's first packet, and how long its child may take in all. */
export function timesFor({ stall_timeout }: Pick<StreamConfig, "stall_timeout">): {
  timeoutSeconds: number;
  timeoutMs: number;
} {
  const timeoutSeconds = Math.min(Math.max(stall_timeout || 10, 2), 60);
  return { timeoutSeconds, timeoutMs: 1000 * (timeoutSeconds + START_UP_S) };
}
