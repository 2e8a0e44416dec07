import { checkStereo } from "../../features/stereo/config";
import { settleTls } from "../../features/tls/config";
import { UserError } from "../../platform/base/errors";
import { printable } from "../../platform/base/printable";
import { maskPasswords } from "../../platform/base/redact";
import { hintAmong } from "../../platform/base/suggest";
import { type Config, type Problem, webrtcPort } from "./config";
import type { Document } from "./document";
import { readText } from "./file";
import { readIni } from "./ini";
import { addRenditions } from "./renditions";
import { DEFAULT_PIPELINE, type Key, SECTIONS } from "./schema";
import { applyEntry, collectSettings, readValues } from "./settings";
import { defaultSection, readStreams } from "./streams";
import { readToml } from "./toml";

export interface Flags {
  stream?: string;
  keepalive?: string;
  /** The reader is not the daemon, and may lack its environment. A token whose variable is not set is left out. */
  onBehalf?: boolean;
}

export interface Loaded {
  /** Undefined if any problem is an error. */
  config: Config | undefined;
  problems: Problem[];
}

const MAX_PROBLEMS = 50;

const hasError = (problems: Problem[]): boolean => problems.some(({ severity }) => severity === "error");

/** A file that is no config at all has a problem on every line. */
function presentable(problems: Problem[]): Problem[] {
  const isLong = problems.length > MAX_PROBLEMS;
  const errorsFirst = (a: Problem, b: Problem): number =>
    Number(b.severity === "error") - Number(a.severity === "error");
  const shown = isLong ? problems.toSorted(errorsFirst).slice(0, MAX_PROBLEMS) : problems;
  if (isLong) shown.push({ severity: "info", message: `and ${problems.length - MAX_PROBLEMS} more problems` });
  return shown.map((problem) => ({ ...problem, message: printable(maskPasswords(problem.message)) }));
}

function interpret({ sections, problems }: Document, file: string | undefined, flags: Flags): Loaded {
  const settings = collectSettings(sections, problems);
  if (flags.keepalive !== undefined) {
    applyEntry(settings, "main", { key: "keepalive", value: flags.keepalive, where: "--keepalive" }, problems);
  }
  if (flags.stream !== undefined) {
    const entry = { key: "pipeline", value: flags.stream, where: "--stream" };
    applyEntry(settings, defaultSection(settings), entry, problems);
  }
  for (const problem of problems) if (flags.onBehalf && problem.variable) problem.severity = "warning";
  const read = Object.entries<Record<string, Key>>(SECTIONS).map(([name, keys]) => [
    name,
    readValues(keys, settings.get(name)?.keys, problems),
  ]);
  const config = { ...Object.fromEntries(read), streams: readStreams(settings, problems) } as Config;
  if (config.rtsp.enabled && config.rtsp.port === config.api.port) {
    const where = settings.get("rtsp")?.keys.get("port")?.where;
    problems.push({ severity: "error", message: `${where}: port ${config.api.port} is the API's; give RTSP another` });
  }
  if (config.webrtc.enabled && config.mavlink.listen?.port === webrtcPort(config)) {
    const where = settings.get("mavlink")?.keys.get("listen")?.where;
    problems.push({
      severity: "error",
      message: `${where}: port ${webrtcPort(config)} is WebRTC's; give MAVLink another`,
    });
  }
  if (file !== undefined) settleTls(config, settings, file, problems);
  addRenditions(config.streams, settings, problems);
  const names = config.streams.map(({ name }) => name);
  checkStereo(config, settings, problems);
  for (const name of config.recording.streams?.filter((each) => !names.includes(each)) ?? []) {
    const where = settings.get("recording")?.keys.get("streams")?.where;
    const hint = hintAmong(name, names);
    problems.push({ severity: "error", message: `${where}: streams: no stream "${name.slice(0, 64)}"${hint}` });
  }
  if (file !== undefined && !hasError(problems) && !settings.get(defaultSection(settings))?.keys.has("pipeline")) {
    const message = `${file} has no pipeline, so the stream is the test pattern: ${DEFAULT_PIPELINE}`;
    problems.push({ severity: "warning", message });
  }
  return { config: hasError(problems) ? undefined : config, problems: presentable(problems) };
}

/** Reads a config's text. The file's name picks the format, and starts each message. */
export function parseConfig(text: string, file: string, flags: Flags = {}): Loaded {
  return interpret((/\.toml$/i.test(file) ? readToml : readIni)(text, file), file, flags);
}

/** With no file, the defaults. Flags beat the file. A user's mistake is a problem, never an exception. */
export function loadConfig(file: string | undefined, flags: Flags): Loaded {
  if (file === undefined) return interpret({ sections: [], problems: [] }, file, flags);
  try {
    return parseConfig(readText(file), file, flags);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { config: undefined, problems: [{ severity: "error", message: error.message }] };
  }
}

/** The daemon's config, for a command that acts on it. Throws its errors. `unset` tells of the variables that we lack. */
export function loadDaemonConfig(file: string | undefined): { config: Config; unset: string[] } {
  const { config, problems } = loadConfig(file, { onBehalf: true });
  const unset = problems.flatMap(({ variable }) => variable ?? []);
  if (config) return { config, unset: [...new Set(unset)] };
  const causes = problems.filter(({ severity, variable }) => severity === "error" || variable);
  throw new UserError(causes.map(({ message }) => message).join("\n"));
}
