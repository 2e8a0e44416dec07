/** Some elements open their device as soon as they are made. */
export const ASSEMBLY_TIMEOUT_MS = 90_000;
/** How long a probe waits for the first packet. */
export const PROBE_TIMEOUT_MS = 10_000;
