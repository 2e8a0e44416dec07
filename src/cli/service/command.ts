import { existsSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { DEFAULT_RTSP_PORT } from "../../core/config/config";
import { loadDaemonConfig } from "../../core/config/load";
import { runningAvahi } from "../../features/discovery/avahi";
import {
  AVAHI_FILE,
  avahiFile,
  HANDOVER_MS,
  PENDING_AVAHI_FILE,
  staticFileCovers,
} from "../../features/discovery/avahi-file";
import { offersOf } from "../../features/discovery/service";
import { messageOf, UserError } from "../../platform/base/errors";
import { didYouMean } from "../../platform/base/suggest";
import { hasInstance } from "../../platform/system/instance";
import { parseArguments } from "../arguments";
import { COMMANDS } from "../commands";
import { makeFolderFor, makeServiceUser } from "./account";
import { cronLine } from "./cron";
import {
  DAEMON_UNIT,
  ENDPOINT_UNIT,
  ourFiles,
  removeServiceFile,
  systemctl,
  unitFolder,
  writeServiceFile,
} from "./install";
import { accountOf, deviceGroups, needsOf, outsideFolderOf, SERVICE_USER, serviceUid } from "./needs";
import { daemonUnit, endpointUnit, type Scope, SIGNATURE } from "./units";

type Kind = "systemd" | "systemd-endpoint" | "avahi" | "cron";

const note = (text: string): void => console.error("%s", text);

function textOf(kind: Kind, file: string | undefined, scope: Scope): string {
  const { config } = loadDaemonConfig(file);
  // After "npm install -g" the launcher outlasts an upgrade, and the binary that it has built does not.
  const program = process.env.ROS3D_LAUNCHER || process.execPath;
  const path = file === undefined ? undefined : resolve(file);
  const command = [program, ...(path ? ["-c", path] : [])];
  switch (kind) {
    case "systemd": {
      const needs = needsOf(config, program, path);
      if (scope === "system" && needs.account.is === "root") {
        note("The daemon will run as root. To run it as another user, make that user the owner of its config.");
      }
      return daemonUnit(command, scope, needs);
    }
    case "systemd-endpoint":
      return endpointUnit(
        program,
        scope,
        accountOf(Number(process.env.SUDO_UID ?? process.getuid?.())),
        deviceGroups(),
      );
    case "avahi": {
      if (config.tls.only) throw new UserError("with [tls] only, the ports that this would announce are closed");
      const rtspPort = config.rtsp.enabled ? (config.rtsp.port ?? DEFAULT_RTSP_PORT) : undefined;
      const streams = config.streams.map(({ name }) => name);
      return avahiFile(config.discovery.name, offersOf({ apiPort: config.api.port, rtspPort, streams }), SIGNATURE);
    }
    case "cron":
      return cronLine(command);
  }
}

/** Has a running daemon give up the name that Avahi is about to claim for the static file. */
async function takeOverName(text: string, apiPort: number): Promise<void> {
  if (runningAvahi() === undefined || !hasInstance(apiPort) || staticFileCovers(apiPort)) return;
  writeServiceFile(PENDING_AVAHI_FILE, text);
  note("Waiting for the running daemon to hand its name over to Avahi.");
  await Bun.sleep(HANDOVER_MS);
}

/** Neither failure stops the install: the daemon still streams, and says why when it cannot record. */
async function prepareRecording(file: string | undefined): Promise<void> {
  const owner = file === undefined ? 0 : statSync(file).uid;
  const failure = owner === 0 ? await makeServiceUser() : undefined;
  if (failure)
    note(`No account "${SERVICE_USER}" was made (${failure}), so only root can open the unit's state folder.`);
  const folder = outsideFolderOf(loadDaemonConfig(file).config);
  if (folder === undefined) return;
  await makeFolderFor(folder, owner || (serviceUid() ?? 0)).catch((error) =>
    note(`${messageOf(error)}. Run this again once it can be made.`),
  );
}

async function install(file: string | undefined, scope: Scope, withAvahi: boolean): Promise<void> {
  if (withAvahi && scope === "user")
    throw new UserError("Avahi reads no files of a user's own; drop --avahi or --user");
  const { config, unset } = loadDaemonConfig(file);
  ourFiles([
    ...[DAEMON_UNIT, ENDPOINT_UNIT].map((name) => join(unitFolder(scope), name)),
    ...(withAvahi ? [AVAHI_FILE] : []),
  ]);
  if (scope === "system" && process.getuid?.() === 0) await prepareRecording(file);
  const files = new Map([
    [join(unitFolder(scope), DAEMON_UNIT), textOf("systemd", file, scope)],
    [join(unitFolder(scope), ENDPOINT_UNIT), textOf("systemd-endpoint", file, scope)],
  ]);
  if (withAvahi) files.set(AVAHI_FILE, textOf("avahi", file, scope));
  for (const [path, text] of files) {
    if (path === AVAHI_FILE) await takeOverName(text, config.api.port);
    writeServiceFile(path, text);
    console.log("%s", `Wrote ${path}`);
  }
  if (withAvahi && existsSync(PENDING_AVAHI_FILE)) removeServiceFile(PENDING_AVAHI_FILE);
  if (unset.length > 0) {
    const folder = scope === "user" ? "~/.config" : "/etc";
    note(`The config needs ${unset.join(", ")}: write NAME=value lines in ${folder}/ros3d-stream/daemon.env.`);
  }
  const failure = await systemctl(scope, "daemon-reload");
  if (failure) note(`systemd has not read them yet: ${failure}`);
  if (file === undefined) note("No config was named with -c, so the daemon will serve the test pattern.");
  const control = scope === "user" ? "systemctl --user" : "sudo systemctl";
  console.log("%s", `To run it now and at every start: ${control} enable --now ros3d-stream`);
  if (hasInstance(config.api.port))
    console.log("%s", `A running unit needs a restart: ${control} restart ros3d-stream`);
  console.log("%s", `On a viewer: ${control} enable --now ros3d-endpoint`);
}

async function uninstall(scope: Scope): Promise<void> {
  const units = ourFiles([DAEMON_UNIT, ENDPOINT_UNIT].map((name) => join(unitFolder(scope), name)));
  const files = [...units, ...(scope === "system" ? ourFiles([AVAHI_FILE]) : [])];
  if (files.length === 0) console.log("%s", `Nothing is installed in ${unitFolder(scope)}`);
  if (units.length > 0) {
    // Two steps, because "disable" works without a running systemd and "stop" does not.
    const names = units.map((path) => basename(path));
    const failures = [await systemctl(scope, "stop", ...names), await systemctl(scope, "disable", ...names)];
    const failure = failures.find(Boolean);
    if (failure) note(`systemd could not stop and disable the units: ${failure}`);
  }
  for (const path of files) {
    removeServiceFile(path);
    console.log("%s", `Removed ${path}`);
  }
  if (units.length > 0) await systemctl(scope, "daemon-reload");
}

export async function run(args: string[]): Promise<number> {
  const { flags, operands } = parseArguments("service", args);
  const [action = ""] = operands;
  const actions = COMMANDS.service.operands.split("|");
  if (!actions.includes(action)) {
    throw new UserError(`service needs one of ${actions.join(", ")}${action && didYouMean(action, actions)}`);
  }
  const scope = flags.user ? "user" : "system";
  if (action === "install") await install(flags.config, scope, flags.avahi === true);
  else if (action === "uninstall") await uninstall(scope);
  else console.log("%s", textOf(action as Kind, flags.config, scope).trimEnd());
  return 0;
}
