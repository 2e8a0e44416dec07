/** The file of one daemon's saved values. tests/compatibility has a sample of each version. */
import { readFileSync, statSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { ControlValue } from "../../api/types";
import { codeOf, diskError, isAbsent, nearestExisting, replaceFile, syncFolder } from "../../platform/base/disk";
import { messageOf, UserError } from "../../platform/base/errors";
import { redact } from "../../platform/base/redact";

const VERSION = 1;
const MAX_BYTES = 1 << 20;

/** By the control's name. */
export type Values = Map<string, ControlValue>;
/** By the stream's name. */
export type Saved = Map<string, Values>;

/** The API port is what tells two daemons of one machine apart. */
export const fileIn = (folder: string, apiPort: number): string => join(folder, `saved-controls-${apiPort}.json`);

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const isValue = (value: unknown): value is ControlValue =>
  typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);

const damaged = (path: string, fault: string): UserError =>
  new UserError(`${path} is damaged (${fault}); mend or delete it, and reload the config`);

function parse(path: string, text: string): Saved {
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch {
    // The parser's own words quote the text, which may hold a password.
    throw damaged(path, "it is not JSON");
  }
  const { version, streams } = isObject(document) ? document : ({} as Record<string, unknown>);
  if (Number.isInteger(version) && Number(version) > VERSION) {
    throw new UserError(
      `${path} has version ${version}, and this release reads version ${VERSION}; upgrade ros3d-stream, or delete the file and reload the config`,
    );
  }
  if (version !== VERSION) throw damaged(path, `its "version" is not ${VERSION}`);
  if (!isObject(streams)) throw damaged(path, 'its "streams" is not an object');
  const valuesOf = (stream: string, values: unknown): Values => {
    if (!isObject(values)) throw damaged(path, `its stream "${stream.slice(0, 80)}" is not an object`);
    const wrong = Object.keys(values).find((name) => !isValue(values[name]));
    if (wrong !== undefined) throw damaged(path, `"${wrong.slice(0, 80)}" is not a number, a text, true or false`);
    return new Map(Object.entries(values as Record<string, ControlValue>));
  };
  const all = Object.entries(streams).map(([name, values]): [string, Values] => [name, valuesOf(name, values)]);
  return new Map(all.filter(([, values]) => values.size > 0));
}

/**
 * Nothing if there is no such file. Throws a UserError if it cannot be used. It is synchronous, as reading the config is,
 * so that no worker can start before its values are known.
 */
export function readSaved(path: string): Saved | undefined {
  try {
    const file = statSync(path);
    if (!file.isFile()) throw damaged(path, "it is not a plain file");
    if (file.size > MAX_BYTES) throw damaged(path, "it is larger than 1 MiB");
    return parse(path, readFileSync(path, "utf8"));
  } catch (error) {
    if (error instanceof UserError) throw error;
    if (isAbsent(error)) return undefined;
    const reason = codeOf(error) === "EACCES" ? "Permission denied" : messageOf(error);
    throw new UserError(`cannot read ${path}: ${reason}`, { cause: error });
  }
}

/** Once this has resolved, the values outlast a power cut. If it throws its UserError, the file is as it was. */
export async function writeSaved(path: string, saved: Saved): Promise<void> {
  const streams = Object.fromEntries(Array.from(saved, ([name, values]) => [name, Object.fromEntries(values)]));
  const text = `${JSON.stringify({ version: VERSION, streams }, null, 2)}\n`;
  if (Buffer.byteLength(text) > MAX_BYTES) throw new UserError(`${path} would be larger than 1 MiB`);
  // Other users read it with `check`, unless a value has a password or a URL's private part.
  const isPrivate = saved.values().some((values) => values.values().some((each) => redact(`${each}`) !== `${each}`));
  const folder = dirname(path);
  try {
    const existing = await nearestExisting(folder);
    await mkdir(folder, { recursive: true });
    // A new folder outlasts a power cut only once the folder above it is on the disk.
    for (let made = folder; made !== existing; made = dirname(made)) await syncFolder(dirname(made));
    await replaceFile(path, text, isPrivate ? 0o600 : 0o644);
  } catch (error) {
    throw diskError(folder, error);
  }
}
