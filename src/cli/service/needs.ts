/** What a config needs from the system, so that its unit allows that and little else. */

import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute } from "node:path";
import type { Config } from "../../core/config/config";
import type { Schema } from "../../core/config/schema";
import { listElements } from "../../media/pipeline/elements";
import { isSink } from "../../media/pipeline/sinks";

/** The groups that own cameras, encoders and sound cards. A unit that names a missing one does not start. */
const DEVICE_GROUPS = ["video", "render", "audio"];
export const SERVICE_USER = "ros3d-stream";
/** What the unit of the Debian package reads. */
export const PACKAGED_CONFIG = "/etc/ros3d-stream/ros3d-stream.ini";
const OTHERS = { read: 0o004, enter: 0o001 };

export type Account = { is: "dynamic" } | { is: "root" } | { is: "user"; name: string };

export interface Needs {
  account: Account;
  groups: string[];
  /** The folders that recordings and the pipelines' sinks are written to. */
  writable: string[];
  /** It uses a file or socket in the temporary folder that others see. */
  sharedTmp: boolean;
  lowPort: boolean;
  /** It may use libcamera, as any command may. */
  libcamera: boolean;
}

function rowsOf(file: string): string[][] {
  return (existsSync(file) ? readFileSync(file, "utf8") : "").split("\n").map((line) => line.split(":"));
}

export function accountOf(uid: number): Account {
  if (uid === 0) return { is: "root" };
  return { is: "user", name: rowsOf("/etc/passwd").find((row) => row[2] === String(uid))?.[0] ?? String(uid) };
}

/** Nothing until `service install` has made that account. */
export function serviceUid(): number | undefined {
  const uid = rowsOf("/etc/passwd").find(([name]) => name === SERVICE_USER)?.[2];
  return uid === undefined ? undefined : Number(uid);
}

/** The features' folders outside the unit's own state folder. */
export function outsideFolders({ parts }: Schema, config: Config): string[] {
  return parts.flatMap((part) => part.paths?.(config).written ?? []);
}

export function groupName(gid: number): string | undefined {
  return rowsOf("/etc/group").find((row) => row[2] === String(gid))?.[0];
}

export function deviceGroups(): string[] {
  const existing = rowsOf("/etc/group").map(([name]) => name);
  return DEVICE_GROUPS.filter((group) => existing.includes(group));
}

/** The group of the unit's own account has the path, as it has the config's folder that the package makes. */
export function isSharedWithService(path: string): boolean {
  return groupName(statSync(path).gid) === SERVICE_USER;
}

function serviceMayRead(path: string, permission = OTHERS.read): boolean {
  if (!(statSync(path).mode & (isSharedWithService(path) ? permission << 3 : permission))) return false;
  return path === "/" || serviceMayRead(dirname(realpathSync(path)), OTHERS.enter);
}

export function needsOf(schema: Schema, config: Config, program: string, file: string | undefined): Needs {
  const elements = config.streams.flatMap(({ pipeline }) => listElements(pipeline));
  const pathsOf = (among: typeof elements): string[] =>
    among
      .flatMap(({ properties }) => Object.values(properties).map((value) => value.replace(/^file:\/\//, "")))
      .filter(isAbsolute);
  const commands = config.streams.flatMap(({ command }) => command ?? []);
  const read = schema.parts.flatMap((part) => part.paths?.(config).read ?? []);
  const named = [...pathsOf(elements), ...commands.filter(isAbsolute), ...read];
  const written = pathsOf(elements.filter(({ factory }) => isSink(factory))).filter(
    (path) => !path.startsWith("/dev/"),
  );
  const folders = outsideFolders(schema, config);
  const writable = [...new Set([...written.map(dirname), ...folders])];
  const ownFiles = [program, ...(file ? [file] : [])];
  // A Jetson's camera is behind /tmp/argus_socket.
  const sharedTmp =
    elements.some(({ factory }) => factory.startsWith("nvargus")) ||
    commands.some((word) => word.includes("nvargus")) ||
    [...ownFiles, ...folders.map((folder) => `${folder}/`), ...named].some((path) => /^(\/var)?\/tmp\//.test(path));
  const owner = accountOf(file ? statSync(file).uid : 0);
  const readFiles = [...ownFiles, ...named.filter((path) => !path.startsWith("/dev/") && existsSync(path))];
  // A DynamicUser has a /tmp of its own, and no file belongs to it.
  const anyoneWillDo = !sharedTmp && written.length === 0 && readFiles.every((path) => serviceMayRead(path));
  const uid = serviceUid();
  const ownsFolders = folders.every(
    (folder) => existsSync(folder) && statSync(folder).uid === uid && serviceMayRead(folder, OTHERS.enter),
  );
  const unprivileged: Account = uid === undefined ? { is: "dynamic" } : { is: "user", name: SERVICE_USER };
  return {
    account: owner.is === "root" && anyoneWillDo && ownsFolders ? unprivileged : owner,
    groups: deviceGroups(),
    writable,
    sharedTmp,
    libcamera: commands.length > 0 || elements.some(({ factory }) => factory === "libcamerasrc"),
    lowPort: schema.ports(config).some(({ port }) => port < 1024),
  };
}
