import { dlopen } from "bun:ffi";

export const VERSION_FUNCTIONS = { gnu_get_libc_version: { args: [], returns: "cstring" } } as const;

/** What node-datachannel's addon was built against. */
const WEBRTC_GLIBC = "2.30";

export function glibcVersion(): string {
  return String(dlopen("libc.so.6", VERSION_FUNCTIONS).symbols.gnu_get_libc_version());
}

/** Why the WebRTC addon does not load, where the system's libraries are too old for it. `reason` is the loader's. */
export function explainOldLibraries(reason: string, glibc = glibcVersion()): string | undefined {
  const advice =
    "Everything else works, and browsers get live MP4; a newer system, such as Debian 11 or Ubuntu 20.04, has it";
  if (glibc.localeCompare(WEBRTC_GLIBC, "en", { numeric: true }) < 0) {
    return `WebRTC needs glibc ${WEBRTC_GLIBC}, and this system has ${glibc}. ${advice}`;
  }
  const missing = reason.match(/version [`']?((?:GLIBC|GLIBCXX|CXXABI)_[\d.]+)'? not found/)?.[1];
  return missing && `WebRTC needs ${missing}, which this system's libraries lack. ${advice}`;
}
