/** Finds a daemon's saved values for `check`, whose user and environment may not be the daemon's. */
import { statSync } from "node:fs";
import { deviceUrl } from "../../client/address";
import { DeviceApi } from "../../client/api";
import { type Config, plainBind } from "../../core/config/config";
import { codeOf } from "../../platform/base/disk";
import { type Problem, UserError } from "../../platform/base/errors";
import { systemText } from "../../platform/base/system-text";
import { soleAddressOf } from "../../platform/libc/target";
import { hasInstance } from "../../platform/system/instance";
import { SERVICE_STATE_FOLDER, stateFolder, stateFolderIn } from "../../platform/system/state-folder";
import { fileIn, readSaved, type Saved } from "./file";
import { unusableFile } from "./warnings";

export interface Found {
  files: { path: string; saved: Saved }[];
  problems: Problem[];
}

async function askDaemon(config: Config): Promise<Found> {
  const { port, admin_token } = config.api;
  const api = new DeviceApi(deviceUrl(soleAddressOf(plainBind(config)) ?? "localhost", port), admin_token);
  const { file, error, streams } = await api.allSavedControls();
  const saved: Saved = new Map(
    streams.map(({ name, controls }) => [name, new Map(controls.map((control) => [control.name, control.saved]))]),
  );
  return {
    files: [{ path: file, saved }],
    problems: error ? [{ severity: "warning", message: unusableFile(error) }] : [],
  };
}

/** A config that is not root's has its daemon run as its owner. */
function ownersFolder(configFile: string | undefined): string[] {
  const uid = (configFile && statSync(configFile, { throwIfNoEntry: false })?.uid) || 0;
  if (uid === 0 || uid === process.getuid?.()) return [];
  const rows = systemText("/etc/passwd").split("\n");
  const home = rows.map((row) => row.split(":")).find((fields) => fields[2] === String(uid))?.[5];
  return home ? [stateFolderIn(home)] : [];
}

function readFiles(apiPort: number, configFile: string | undefined): Found {
  const found: Found = { files: [], problems: [] };
  for (const folder of new Set([SERVICE_STATE_FOLDER, ...ownersFolder(configFile), stateFolder()])) {
    const path = fileIn(folder, apiPort);
    try {
      const saved = readSaved(path);
      if (saved) found.files.push({ path, saved });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const closed = `this user may not look for saved controls in ${path}; run check with sudo, or while the daemon runs`;
      const isClosed = error.cause !== undefined && codeOf(error.cause) === "EACCES";
      found.problems.push(
        isClosed
          ? { severity: "info", message: closed }
          : { severity: "warning", message: unusableFile(error.message) },
      );
    }
  }
  return found;
}

/** A running daemon knows its own file. With none, each place is tried where a daemon of this config may keep one. */
export async function findSaved(config: Config, configFile: string | undefined): Promise<Found> {
  const { port } = config.api;
  if (!hasInstance(port)) return readFiles(port, configFile);
  try {
    return await askDaemon(config);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const { files, problems } = readFiles(port, configFile);
    const message = `the running daemon did not tell its saved controls: ${error.message}`;
    return { files, problems: files.length > 0 ? problems : [{ severity: "info", message }, ...problems] };
  }
}
