import { statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { loadDaemonConfig } from "../../core/config/load";
import type { Schema } from "../../core/config/schema";
import type { ServiceFile } from "../../core/feature";
import { messageOf, UserError } from "../../platform/base/errors";
import { didYouMean } from "../../platform/base/suggest";
import { hasInstance } from "../../platform/system/instance";
import { SERVICE } from "../commands";
import type { Invocation } from "../shared/invocation";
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
import { accountOf, deviceGroups, needsOf, outsideFolders, SERVICE_USER, serviceUid } from "./needs";
import { daemonUnit, endpointUnit, type Scope, SIGNATURE } from "./units";

type Kind = "systemd" | "systemd-endpoint" | "cron";

const note = (text: string): void => console.error("%s", text);

function textOf(schema: Schema, kind: Kind, file: string | undefined, scope: Scope): string {
  const { config } = loadDaemonConfig(schema, file);
  // After "npm install -g" the launcher outlasts an upgrade, and the binary that it has built does not.
  const program = process.env.ROS3D_LAUNCHER || process.execPath;
  const path = file === undefined ? undefined : resolve(file);
  const command = [program, ...(path ? ["-c", path] : [])];
  switch (kind) {
    case "systemd": {
      const needs = needsOf(schema, config, program, path);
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
    case "cron":
      return cronLine(command);
  }
}

/** Neither failure stops the install: the daemon still streams, and says why when it cannot record. */
async function prepareFolders(schema: Schema, file: string | undefined): Promise<void> {
  const owner = file === undefined ? 0 : statSync(file).uid;
  const failure = owner === 0 ? await makeServiceUser() : undefined;
  if (failure)
    note(`No account "${SERVICE_USER}" was made (${failure}), so only root can open the unit's state folder.`);
  for (const folder of outsideFolders(schema, loadDaemonConfig(schema, file).config)) {
    await makeFolderFor(folder, owner || (serviceUid() ?? 0)).catch((error) =>
      note(`${messageOf(error)}. Run this again once it can be made.`),
    );
  }
}

async function install(schema: Schema, file: string | undefined, scope: Scope, extras: ServiceFile[]): Promise<void> {
  const { config, unset } = loadDaemonConfig(schema, file);
  const unitPath = (name: string): string => join(unitFolder(scope), name);
  ourFiles([unitPath(DAEMON_UNIT), unitPath(ENDPOINT_UNIT), ...extras.map(({ path }) => path)]);
  if (scope === "system" && process.getuid?.() === 0) await prepareFolders(schema, file);
  // Every text is made before any is written, since making one may fail.
  const units = new Map([
    [unitPath(DAEMON_UNIT), textOf(schema, "systemd", file, scope)],
    [unitPath(ENDPOINT_UNIT), textOf(schema, "systemd-endpoint", file, scope)],
  ]);
  const others = new Map(extras.map((extra) => [extra, extra.text(config, schema.ports(config), SIGNATURE)]));
  for (const [path, text] of units) {
    writeServiceFile(path, text);
    console.log("%s", `Wrote ${path}`);
  }
  for (const [extra, text] of others) {
    await extra.install(text, config, { write: writeServiceFile, remove: removeServiceFile });
    console.log("%s", `Wrote ${extra.path}`);
  }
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

async function uninstall(scope: Scope, extras: ServiceFile[]): Promise<void> {
  const units = ourFiles([DAEMON_UNIT, ENDPOINT_UNIT].map((name) => join(unitFolder(scope), name)));
  const files = [...units, ...(scope === "system" ? ourFiles(extras.map(({ path }) => path)) : [])];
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

export async function run({ flags, operands, schema, features }: Invocation<typeof SERVICE>): Promise<number> {
  const [action = ""] = operands;
  const actions = SERVICE.operands.split("|");
  if (!actions.includes(action)) {
    throw new UserError(`service needs one of ${actions.join(", ")}${action && didYouMean(action, actions)}`);
  }
  const scope = flags.user ? "user" : "system";
  const modules = await Promise.all(features.flatMap(({ serviceFile }) => serviceFile?.() ?? []));
  const extras = modules.map(({ serviceFile }) => serviceFile);
  const printed = extras.find(({ name }) => name === action);
  if (action === "install") {
    if (flags.avahi && scope === "user")
      throw new UserError("Avahi reads no files of a user's own; drop --avahi or --user");
    await install(
      schema,
      flags.config,
      scope,
      extras.filter(({ name }) => name in flags),
    );
  } else if (action === "uninstall") await uninstall(scope, extras);
  else if (printed) {
    const { config } = loadDaemonConfig(schema, flags.config);
    console.log("%s", printed.text(config, schema.ports(config), SIGNATURE).trimEnd());
  } else console.log("%s", textOf(schema, action as Kind, flags.config, scope).trimEnd());
  return 0;
}
