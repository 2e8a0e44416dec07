import { messageOf } from "../../../common/base/errors";
import { log } from "../../../common/base/log";
import { Refusal } from "../../../common/base/refusal";

export type Addon = typeof import("node-datachannel");

let loading: Promise<Addon> | undefined;

/** It costs megabytes, and may fail where all else works, so it waits for the first browser. */
export function loadAddon(): Promise<Addon> {
  loading ??= import("node-datachannel").catch((error) => {
    const message =
      "WebRTC cannot be loaded. It is unpacked into the temporary folder, which must be writable and not noexec: " +
      "point TMPDIR at such a folder and restart the daemon";
    log.warning(`${message} (${messageOf(error)})`);
    throw new Refusal("unsupported", message);
  });
  return loading;
}
