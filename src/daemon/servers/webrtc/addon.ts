import { messageOf } from "../../../common/base/errors";
import { log } from "../../../common/base/log";
import { Refusal } from "../../../common/base/refusal";

/** What the addon itself exports. The rest of node-datachannel is JavaScript that the binary leaves out. */
export type Addon = Omit<typeof import("node-datachannel"), "default" | "DataChannelStream" | `WebSocket${string}`>;

let loading: Promise<Addon> | undefined;

/** It costs megabytes, and may fail where all else works, so it waits for the first browser. */
export function loadAddon(): Promise<Addon> {
  loading ??= load();
  return loading;
}

async function load(): Promise<Addon> {
  try {
    // A native addon can be required, but not imported. scripts/build.ts says what this name stands for.
    return require("#webrtc-addon");
  } catch (error) {
    const message =
      "WebRTC cannot be loaded. It is unpacked into the temporary folder, which must be writable and not noexec: " +
      "point TMPDIR at such a folder and restart the daemon";
    log.warning(`${message} (${messageOf(error)})`);
    throw new Refusal("unsupported", message);
  }
}
