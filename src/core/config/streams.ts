/** Makes the list of streams out of [main] and the [stream.NAME] sections. */

import { PipedProgram } from "../../media/pipeline/command";
import { normalisePipeline } from "../../media/pipeline/normalise";
import { addPipelineSecrets } from "../../media/pipeline/private-values";
import { hasOwnSink } from "../../media/pipeline/sinks";
import { cameraUrlOf, pipeReadersOf, readsStandardInput } from "../../media/pipeline/sources";
import { type Problem, UserError } from "../../platform/base/errors";
import { splitCommand } from "./command";
import type { StreamConfig } from "./config";
import { STREAM_KEYS } from "./keys";
import type { Schema } from "./schema";
import { readValues, type Setting, type Settings } from "./settings";

const PREFIX = "stream.";

function twoLinesFor({ command, pipeline }: PipedProgram, origin: string): string {
  const text = (value: string): string => (/\.toml:\d+$/i.test(origin) ? JSON.stringify(value) : value);
  return (
    "another program is piped into it, and no shell runs here. Write these two lines instead: " +
    `\`command = ${text(command)}\` and \`pipeline = ${text(pipeline)}\``
  );
}

function readCommand(set: Setting | undefined, pipeline: string, problems: Problem[]): string[] | undefined {
  if (!set || pipeline === "") return undefined;
  if (!readsStandardInput(pipeline)) {
    const advice = 'start the pipeline with fdsrc, as in "fdsrc ! h264parse ! rtph264pay"';
    problems.push({ severity: "warning", message: `${set.where}: command is not run, as nothing reads it; ${advice}` });
    return undefined;
  }
  try {
    return splitCommand(set.pieces);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    problems.push({ severity: "error", message: `${set.where}: command: ${error.message}` });
    return [];
  }
}

function readStream(schema: Schema, name: string, keys: Map<string, Setting>, problems: Problem[]): StreamConfig {
  const set = keys.get("pipeline");
  const origin = set?.where ?? "the default pipeline";
  const stream = {
    name,
    origin,
    renditions: [],
    ...readValues(schema.streamKeys as typeof STREAM_KEYS, keys, problems),
  };
  const say = (severity: Problem["severity"], text: string): number =>
    problems.push({ severity, message: `${origin}: ${text}` });
  try {
    const read = normalisePipeline(stream.pipeline === set?.value ? set.pieces : stream.pipeline);
    stream.pipeline = read.description;
    addPipelineSecrets(read.description);
    const all = [...stream.destinations, ...STREAM_KEYS.destinations.read(read.destinations.join())];
    stream.destinations = [...new Map(all.map((each) => [Object.values(each).join(" "), each])).values()];
    if (read.multicastTtl && !keys.has("multicast_ttl")) {
      stream.multicast_ttl = STREAM_KEYS.multicast_ttl.read(read.multicastTtl);
    }
    stream.multicast_interface ??= read.multicastInterface;
    if (read.adjustments.length > 0) say("info", `adjusted the pipeline: ${read.adjustments.join("; ")}`);
    for (const warning of [read.warning, read.passwordWarning]) if (warning) say("warning", warning);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    say(
      "error",
      `cannot read the pipeline: ${error instanceof PipedProgram ? twoLinesFor(error, origin) : error.message}`,
    );
    stream.pipeline = "";
  }
  if (stream.fingerprint && stream.pipeline && !/^(rtsps|https)/i.test(cameraUrlOf(stream.pipeline) ?? "")) {
    const message = `${keys.get("fingerprint")?.where}: fingerprint protects nothing, as the pipeline reads no rtsps:// or https:// URL`;
    problems.push({ severity: "error", message });
  }
  const command = readCommand(keys.get("command"), stream.pipeline, problems);
  const hasProducer = pipeReadersOf(stream.pipeline).some(({ fifo }) => fifo || !keys.has("command"));
  if (hasProducer && stream.on_demand) {
    say("warning", "with on_demand, the program that feeds this pipeline is held up while nobody watches");
  }
  const config = { ...stream, command } as unknown as StreamConfig;
  const runsUnwatched =
    stream.destinations.length > 0 ||
    hasOwnSink(stream.pipeline) ||
    hasProducer ||
    schema.parts.some((part) => part.keepsRunning?.(config));
  return { ...config, on_demand: stream.on_demand ?? !runsUnwatched };
}

/** The section of the default stream: [main], unless only [stream.NAME] sections have pipelines. */
export function defaultSection(settings: Settings): string {
  if (settings.get("main")?.keys.has("pipeline")) return "main";
  return [...settings.keys()].find((name) => name.startsWith(PREFIX)) ?? "main";
}

export function readStreams(schema: Schema, settings: Settings, problems: Problem[]): StreamConfig[] {
  const main = settings.get("main")?.keys ?? new Map<string, Setting>();
  const streams: StreamConfig[] = [];
  if (defaultSection(settings) === "main") streams.push(readStream(schema, "stream", main, problems));
  else {
    for (const [key, { where }] of [...main].filter(([key]) => key in schema.streamKeys)) {
      const message = `${where}: ${key} has no effect, as [main] has no pipeline; move it to a [stream.NAME] section`;
      problems.push({ severity: "warning", message });
    }
  }
  for (const [section, { where, keys }] of settings) {
    if (!section.startsWith(PREFIX)) continue;
    const name = section.slice(PREFIX.length);
    const fail = (cause: string): number => problems.push({ severity: "error", message: `${where}: ${cause}` });
    if (!keys.has("pipeline")) fail(`[${section}] has no pipeline; add "pipeline = …"`);
    else if (streams.some((other) => other.name === name)) fail(`[main] has the stream named "${name}"; rename this`);
    else streams.push(readStream(schema, name, keys, problems));
  }
  const [first, second] = streams.filter(({ pipeline, command }) => !command && readsStandardInput(pipeline));
  if (second) {
    const message = `${second.origin}: stream "${first?.name}" reads standard input too, and each would get only a part; give one a "command"`;
    problems.push({ severity: "warning", message });
  }
  return streams;
}
