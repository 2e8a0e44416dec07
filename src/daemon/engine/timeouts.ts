/** GStreamer's first run on a small board scans every plugin, which can take most of a minute. */
export const ASSEMBLY_TIMEOUT_MS = 90_000;
/** How long a probe waits for the first packet. */
export const PROBE_TIMEOUT_MS = 10_000;
