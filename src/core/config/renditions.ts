/** Reads the [rendition.NAME] sections, and gives each stream those that apply to it. */

import { AUTO_RENDITION, MAIN_RENDITION } from "../../api/constants";
import { listElements } from "../../media/pipeline/elements";
import { normalisePipeline } from "../../media/pipeline/normalise";
import { addPipelineSecrets } from "../../media/pipeline/private-values";
import { hasOwnSink } from "../../media/pipeline/sinks";
import { type Problem, UserError } from "../../platform/base/errors";
import { hintAmong } from "../../platform/base/suggest";
import type { RenditionConfig, StreamConfig } from "./config";
import { RENDITION_KEYS } from "./keys";
import type { Schema } from "./schema";
import { readValues, type Setting, type Settings } from "./settings";

const PREFIX = "rendition.";
const NAME = /^\w[\w-]{0,31}$/;
const MAX_RENDITIONS = 8;

function readPipeline({ pieces }: Setting): string {
  const { description, destinations } = normalisePipeline(pieces);
  addPipelineSecrets(description);
  const [first] = listElements(description);
  if (first?.factory.endsWith("src")) {
    throw new UserError(
      `it is given the stream's raw video, so leave out ${first.factory} and start with what follows`,
    );
  }
  if (destinations.length > 0 || hasOwnSink(description)) {
    throw new UserError(
      'it ends in a payloader, with no sink; to send it somewhere, use "destinations = HOST:PORT/NAME"',
    );
  }
  return description;
}

function readRendition(name: string, where: string, keys: Map<string, Setting>, problems: Problem[]): RenditionConfig {
  const text = keys.get("pipeline");
  const rendition = { name, origin: text?.where ?? where, ...readValues(RENDITION_KEYS, keys, problems) };
  try {
    if (text && rendition.pipeline) rendition.pipeline = readPipeline(text);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    problems.push({ severity: "error", message: `${rendition.origin}: cannot use the pipeline: ${error.message}` });
  }
  return rendition;
}

export function addRenditions(
  { streamKeys }: Schema,
  streams: StreamConfig[],
  settings: Settings,
  problems: Problem[],
): void {
  const fail = (where = "", cause: string): number =>
    problems.push({ severity: "error", message: `${where}: ${cause}` });
  const names = streams.map(({ name }) => name);
  const sections = [...settings].filter(([section]) => section.startsWith(PREFIX));
  for (const [section, { where, keys }] of sections) {
    const name = section.slice(PREFIX.length);
    if (!NAME.test(name))
      fail(where, `a rendition's name goes into URLs, so it is 1 to 32 letters, digits, "_" or "-"`);
    if ([MAIN_RENDITION, AUTO_RENDITION].includes(name.toLowerCase())) {
      fail(
        where,
        `"${name}" is what viewers ask for to get the pipeline's own encoding; name this rendition otherwise`,
      );
    }
    const rendition = readRendition(name, where, keys, problems);
    for (const unknown of rendition.streams?.filter((each) => !names.includes(each)) ?? []) {
      fail(keys.get("streams")?.where, `streams: no stream "${unknown.slice(0, 64)}"${hintAmong(unknown, names)}`);
    }
    for (const stream of streams.filter((each) => rendition.streams?.includes(each.name) ?? true)) {
      if (stream.renditions.push(rendition) !== MAX_RENDITIONS + 1) continue;
      fail(where, `stream "${stream.name}" has too many renditions; ${MAX_RENDITIONS} is the most`);
    }
  }
  for (const stream of streams) {
    const known = [MAIN_RENDITION, ...stream.renditions.map(({ name }) => name)];
    const keys = (settings.get(`stream.${stream.name}`) ?? settings.get("main"))?.keys;
    for (const [key, { renditionsIn }] of Object.entries(streamKeys)) {
      for (const rendition of renditionsIn?.(stream[key as keyof StreamConfig]) ?? []) {
        if (known.includes(rendition) || rendition === AUTO_RENDITION) continue;
        const cause = `${key}: no rendition "${rendition.slice(0, 64)}"${hintAmong(rendition, known)}`;
        fail(keys?.get(key)?.where ?? stream.origin, cause);
      }
    }
  }
}
