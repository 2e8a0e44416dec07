import { type Problem, UserError } from "../../platform/base/errors";
import { printable } from "../../platform/base/printable";
import { maskPasswords } from "../../platform/base/redact";
import type { Config } from "./config";
import type { Document } from "./document";
import { readText } from "./file";
import { readIni } from "./ini";
import { DEFAULT_PIPELINE } from "./keys";
import { addRenditions } from "./renditions";
import type { ConfigSource, PortClaim, Schema } from "./schema";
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

function reportClashes(claims: PortClaim[], source: ConfigSource): void {
  for (const claim of claims) {
    const { section, key, port, transport } = claim;
    const first = claims.find((other) => other.port === port && other.transport === transport) as PortClaim;
    if (first === claim || claim.isOptional) continue;
    const text = `port ${port} is [${first.section}] ${first.key} too; give [${section}] ${key} another`;
    source.report("error", section, key, text);
  }
}

function interpret(schema: Schema, { sections, problems }: Document, file: string | undefined, flags: Flags): Loaded {
  const settings = collectSettings(schema, sections, problems);
  if (flags.keepalive !== undefined) {
    applyEntry(schema, settings, "main", { key: "keepalive", value: flags.keepalive, where: "--keepalive" }, problems);
  }
  if (flags.stream !== undefined) {
    const entry = { key: "pipeline", value: flags.stream, where: "--stream" };
    applyEntry(schema, settings, defaultSection(settings), entry, problems);
  }
  for (const problem of problems) if (flags.onBehalf && problem.variable) problem.severity = "warning";
  const read = Object.entries(schema.sections).map(([name, keys]) => [
    name,
    readValues(keys, settings.get(name)?.keys, problems),
  ]);
  const config = {
    ...Object.fromEntries(read),
    streams: readStreams(schema, settings, problems),
    plainPortsAreLocal: false,
  } as Config;
  const source: ConfigSource = {
    file,
    has: (section, key) => (key === undefined ? settings.has(section) : !!settings.get(section)?.keys.has(key)),
    report(severity, section, key, text) {
      const where = (settings.get(section)?.keys.get(key) ?? settings.get(section))?.where ?? file;
      problems.push({ severity, message: `${where}: ${text}` });
    },
  };
  addRenditions(schema, config.streams, settings, problems);
  for (const part of schema.parts) part.settle?.(config, source);
  reportClashes(schema.ports(config), source);
  if (file !== undefined && !hasError(problems) && !settings.get(defaultSection(settings))?.keys.has("pipeline")) {
    const message = `${file} has no pipeline, so the stream is the test pattern: ${DEFAULT_PIPELINE}`;
    problems.push({ severity: "warning", message });
  }
  return { config: hasError(problems) ? undefined : config, problems: presentable(problems) };
}

/** Reads a config's text. The file's name picks the format, and starts each message. */
export function parseConfig(schema: Schema, text: string, file: string, flags: Flags = {}): Loaded {
  return interpret(schema, /\.toml$/i.test(file) ? readToml(text, file) : readIni(schema, text, file), file, flags);
}

/** With no file, the defaults. Flags beat the file. A user's mistake is a problem, never an exception. */
export function loadConfig(schema: Schema, file: string | undefined, flags: Flags): Loaded {
  if (file === undefined) return interpret(schema, { sections: [], problems: [] }, file, flags);
  try {
    return parseConfig(schema, readText(file), file, flags);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { config: undefined, problems: [{ severity: "error", message: error.message }] };
  }
}

/** The daemon's config, for a command that acts on it. Throws its errors. `unset` tells of the variables that we lack. */
export function loadDaemonConfig(schema: Schema, file: string | undefined): { config: Config; unset: string[] } {
  const { config, problems } = loadConfig(schema, file, { onBehalf: true });
  const unset = problems.flatMap(({ variable }) => variable ?? []);
  if (config) return { config, unset: [...new Set(unset)] };
  const causes = problems.filter(({ severity, variable }) => severity === "error" || variable);
  throw new UserError(causes.map(({ message }) => message).join("\n"));
}
