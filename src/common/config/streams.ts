/** Makes the list of streams out of [main] and the [stream.NAME] sections. */
import { UserError } from "../base/errors";
import { addSecretsIn } from "../base/redact";
import { normalisePipeline } from "../pipeline/normalise";
import { hasOwnSink } from "../pipeline/sinks";
import type { Problem, StreamConfig } from "./config";
import { STREAM_KEYS } from "./schema";
import { readValues, type Setting, type Settings } from "./settings";

const PREFIX = "stream.";

function readStream(name: string, keys: Map<string, Setting>, problems: Problem[]): StreamConfig {
  const set = keys.get("pipeline");
  const origin = set?.where ?? "the default pipeline";
  const stream = { name, origin, renditions: [], ...readValues(STREAM_KEYS, keys, problems) };
  const say = (severity: Problem["severity"], text: string): number =>
    problems.push({ severity, message: `${origin}: ${text}` });
  try {
    const read = normalisePipeline(stream.pipeline === set?.value ? set.pieces : stream.pipeline);
    stream.pipeline = read.description;
    addSecretsIn(read.description);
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
    say("error", `cannot read the pipeline: ${error.message}`);
    stream.pipeline = "";
  }
  const runsUnwatched = stream.destinations.length > 0 || hasOwnSink(stream.pipeline);
  return { ...stream, on_demand: stream.on_demand ?? !runsUnwatched };
}

/** The section of the default stream: [main], unless only [stream.NAME] sections have pipelines. */
export function defaultSection(settings: Settings): string {
  if (settings.get("main")?.keys.has("pipeline")) return "main";
  return [...settings.keys()].find((name) => name.startsWith(PREFIX)) ?? "main";
}

export function readStreams(settings: Settings, problems: Problem[]): StreamConfig[] {
  const main = settings.get("main")?.keys ?? new Map<string, Setting>();
  const streams: StreamConfig[] = [];
  if (defaultSection(settings) === "main") streams.push(readStream("stream", main, problems));
  else {
    for (const [key, { where }] of [...main].filter(([key]) => key in STREAM_KEYS)) {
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
    else streams.push(readStream(name, keys, problems));
  }
  return streams;
}
