/** The daemon's life: its config, its signals, and its end. */

import { warningsOf } from "../api/wording";
import { keysNeedingRestart, withKeysFrom } from "../core/config/compare";
import type { Config } from "../core/config/config";
import { loadConfig } from "../core/config/load";
import type { Schema } from "../core/config/schema";
import { assembleAll, chooseEngine } from "../core/engine/choose";
import type { Hub } from "../core/hub";
import { serve } from "../core/serve";
import { withTimeout } from "../platform/base/clock";
import { messageOf, UserError } from "../platform/base/errors";
import { Lock } from "../platform/base/lock";
import { enableDebug, log, logBug } from "../platform/base/log";
import { followWorkingFolder } from "../platform/process/working-folder";
import { discardCompiledCodeRegularly } from "../platform/system/compiled-code";
import { claimConfig, claimInstance } from "../platform/system/instance";
import { SystemdNotifier } from "../platform/system/notify";
import type { DAEMON } from "./commands";
import type { Invocation } from "./shared/invocation";

/** Longer than a worker gets to finish its files. Only one that is still loading GStreamer takes this long. */
const STOP_TIMEOUT_MS = 15_000;

type Flags = Invocation<typeof DAEMON>["flags"];

/** Throws the errors. The lesser problems are logged by `tell`, once it is clear that this daemon runs. */
function readConfig(schema: Schema, flags: Flags): { config: Config; tell(): void } {
  const { config, problems } = loadConfig(schema, flags.config, flags);
  const tell = (): void => {
    for (const { severity, message } of problems) if (severity !== "error") log[severity](message);
  };
  if (config) return { config, tell };
  tell();
  throw new UserError(problems.flatMap(({ severity, message }) => (severity === "error" ? message : [])).join("\n"));
}

async function reload(hub: Hub, schema: Schema, flags: Flags, isStopping: () => boolean): Promise<void> {
  try {
    followWorkingFolder();
    const { config, tell } = readConfig(schema, flags);
    const assembled = await assembleAll(hub.engine, config.streams);
    if (isStopping()) return;
    const fixed = keysNeedingRestart(schema, hub.config(), config);
    hub.configure(withKeysFrom(schema, hub.config(), config), assembled);
    tell();
    const pending = fixed.map((key) => `${key} has changed, but needs a restart of the daemon`);
    for (const message of pending) log.warning(message);
    hub.warnings.set("reload", pending.join("; ") || undefined);
    log.info("reloaded the config");
  } catch (error) {
    // Whatever failed, the next SIGHUP must still work, and systemd must hear that this one is over.
    const message = `not reloaded, so the old config stays: ${messageOf(error)}`;
    log.error(message);
    hub.warnings.set("reload", message.replaceAll("\n", "; "));
  }
}

function statusLine(hub: Hub): string {
  const { streams, warnings } = hub.status("operator");
  return [
    ...warningsOf({ warnings, streams }).map((warning) => `WARNING: ${warning}`),
    ...streams.map(
      ({ name, state, clients, error }) => `${name}: ${state}${error ? ` (${error})` : ""}, ${clients} watching`,
    ),
  ].join("; ");
}

export async function run({ flags, gst, schema, features }: Invocation<typeof DAEMON>): Promise<number> {
  const stopSignal = Promise.withResolvers<undefined>();
  const started = Promise.withResolvers<() => Promise<void>>();
  const reloads = new Lock();
  let isReloadWaiting = false;
  for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, () => stopSignal.resolve(undefined));
  process.on("SIGHUP", () => {
    // One that has not begun yet will read this signal's changes too.
    if (isReloadWaiting) return;
    isReloadWaiting = true;
    void reloads.hold(async () => {
      const reloadNow = await started.promise;
      isReloadWaiting = false;
      await reloadNow();
    });
  });
  if (flags.debug) enableDebug();

  // Before the file is read, since it may have been broken, or given another port, while its daemon runs.
  if (flags.config !== undefined && !claimConfig(flags.config) && flags["if-not-running"]) return 0;
  const { config, tell } = readConfig(schema, flags);
  if (!claimInstance(config.api.port)) {
    if (flags["if-not-running"]) return 0;
    throw new UserError(
      `port ${config.api.port} is already in use by another ros3d-stream; stop it, or change [api] port`,
    );
  }
  tell();
  const systemd = new SystemdNotifier();
  const [chosen, parts] = await Promise.all([
    systemd.extendTimeoutDuring(Promise.race([chooseEngine(config, gst), stopSignal.promise])),
    Promise.all(features.flatMap(({ daemon }) => daemon?.() ?? [])),
  ]);
  if (!chosen) return 0;
  const { hub, close } = serve(
    config,
    chosen.engine,
    chosen.streams,
    parts.map(({ start }) => start),
  );
  discardCompiledCodeRegularly();

  let stopping = false;
  // One viewer's odd request must not take the video from the others.
  process.on("uncaughtException", logBug);
  process.on("unhandledRejection", logBug);
  if (systemd.connected) hub.statusChanged.on(() => systemd.status(statusLine(hub)));
  systemd.status(statusLine(hub));
  systemd.ready();
  started.resolve(async () => {
    if (stopping) return;
    systemd.reloading();
    await systemd.extendTimeoutDuring(reload(hub, schema, flags, () => stopping));
    if (stopping) return;
    for (const part of hub.parts) part.reloaded?.();
    systemd.ready();
  });

  await stopSignal.promise;
  stopping = true;
  log.info("stopping");
  systemd.stopping();
  await withTimeout(close(), STOP_TIMEOUT_MS);
  systemd.close();
  return 0;
}
