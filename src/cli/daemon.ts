/** The daemon's life: its config, its signals, and its end. */

import { warningsOf } from "../api/wording";
import { keysNeedingRestart, withKeysFrom } from "../core/config/compare";
import type { Config } from "../core/config/config";
import { loadConfig } from "../core/config/load";
import { assembleAll, chooseEngine } from "../core/engine/choose";
import type { Engine } from "../core/engine/engine";
import type { Hub } from "../core/hub";
import { systemClock, withTimeout } from "../platform/base/clock";
import { messageOf, UserError } from "../platform/base/errors";
import { enableDebug, log, logBug } from "../platform/base/log";
import { followWorkingFolder } from "../platform/process/working-folder";
import { discardCompiledCodeRegularly } from "../platform/system/compiled-code";
import { claimConfig, claimInstance } from "../platform/system/instance";
import { SystemdNotifier } from "../platform/system/notify";
import { type Arguments, parseArguments } from "./arguments";

/** Longer than a worker gets to finish its files. Only one that is still loading GStreamer takes this long. */
const STOP_TIMEOUT_MS = 15_000;

type Flags = Arguments<"daemon">["flags"];

/** Throws the errors. The lesser problems are logged by `tell`, once it is clear that this daemon runs. */
function readConfig(flags: Flags): { config: Config; tell(): void } {
  const { config, problems } = loadConfig(flags.config, flags);
  const tell = (): void => {
    for (const { severity, message } of problems) if (severity !== "error") log[severity](message);
  };
  if (config) return { config, tell };
  tell();
  throw new UserError(problems.flatMap(({ severity, message }) => (severity === "error" ? message : [])).join("\n"));
}

async function reload(hub: Hub, engine: Engine, flags: Flags, isStopping: () => boolean): Promise<void> {
  try {
    followWorkingFolder();
    const { config, tell } = readConfig(flags);
    const assembled = await assembleAll(engine, config.streams);
    if (isStopping()) return;
    const fixed = keysNeedingRestart(hub.config, config);
    hub.configure(withKeysFrom(hub.config, config), assembled);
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
  const streams = hub.status();
  return [
    ...warningsOf({ warnings: hub.warnings.all, streams }).map((warning) => `WARNING: ${warning}`),
    ...streams.map(
      ({ name, state, clients, error }) => `${name}: ${state}${error ? ` (${error})` : ""}, ${clients} watching`,
    ),
  ].join("; ");
}

export async function run(args: string[]): Promise<number> {
  const { flags, gst } = parseArguments("daemon", args);
  const stopSignal = Promise.withResolvers<undefined>();
  const started = Promise.withResolvers<() => Promise<void>>();
  let reloads: Promise<unknown> = started.promise;
  let waitingReloads = 0;
  for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, () => stopSignal.resolve(undefined));
  process.on("SIGHUP", () => {
    // One that has not begun yet will read this signal's changes too.
    if (waitingReloads++ > 0) return;
    reloads = reloads.then(async () => {
      waitingReloads = 0;
      await (await started.promise)();
    });
  });
  if (flags.debug) enableDebug();

  // Before the file is read, since it may have been broken, or given another port, while its daemon runs.
  if (flags.config !== undefined && !claimConfig(flags.config) && flags["if-not-running"]) return 0;
  const { config, tell } = readConfig(flags);
  if (!claimInstance(config.api.port)) {
    if (flags["if-not-running"]) return 0;
    throw new UserError(
      `port ${config.api.port} is already in use by another ros3d-stream; stop it, or change [api] port`,
    );
  }
  tell();
  const systemd = new SystemdNotifier();
  // These load while a child proves the pipelines.
  const [chosen, { Hub }, { serve }] = await Promise.all([
    systemd.extendTimeoutDuring(Promise.race([chooseEngine(config, gst), stopSignal.promise])),
    import("../core/hub"),
    import("../core/serve"),
  ]);
  if (!chosen) return 0;
  const hub = new Hub(config, chosen.engine, systemClock);
  const servers = await serve(hub, chosen.engine, () => hub.configure(config, chosen.streams));

  void hub.recoverRecordings();
  discardCompiledCodeRegularly();

  let stopping = false;
  // One viewer's odd request must not take the video from the others.
  process.on("uncaughtException", logBug);
  process.on("unhandledRejection", logBug);
  if (systemd.connected) hub.changed.on(() => systemd.status(statusLine(hub)));
  systemd.status(statusLine(hub));
  systemd.ready();
  started.resolve(async () => {
    if (stopping) return;
    systemd.reloading();
    await systemd.extendTimeoutDuring(reload(hub, chosen.engine, flags, () => stopping));
    if (stopping) return;
    await servers.follow();
    systemd.ready();
  });

  await stopSignal.promise;
  stopping = true;
  log.info("stopping");
  systemd.stopping();
  await withTimeout(Promise.all([servers.close(), hub.close()]), STOP_TIMEOUT_MS);
  systemd.close();
  return 0;
}
