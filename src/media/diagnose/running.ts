/** Finds, in a pipeline that has failed while running, the link that is to blame. */
import { canIntersect, structuresOf } from "../../platform/gst/caps";
import type { Element, Pad } from "../../platform/gst/element";
import type { Pipeline } from "../../platform/gst/pipeline";
import { explainMismatch, type Side } from "./mismatch";

function sideOf(pad: Pad, caps: string): Side {
  const factory = pad.element?.factory ?? pad.name;
  return { label: factory === "capsfilter" ? "the caps" : factory, caps };
}

/** The element that a pad's data is meant for: queues only pass it on. */
function consumerOf(pad: Pad): Pad {
  const next = /^(queue2?|identity)$/.test(pad.element?.factory ?? "") && pad.element?.sourcePads[0]?.peer;
  return next ? consumerOf(next) : pad;
}

/** A decoder passes the size and rate that are wanted after it on to its input, where nothing could change them. */
function clashPastDecoder(input: Pad, given: string): string | undefined {
  const decoder = input.element;
  const next = decoder?.klass.includes("Decoder") ? decoder.sourcePads[0]?.peer : undefined;
  const fields = [...(structuresOf(given)?.[0]?.fields ?? [])].filter(([name]) =>
    /^(width|height|framerate)$/.test(name),
  );
  if (!next || fields.length === 0) return undefined;
  const decoded = ["video/x-raw", ...fields.map(([name, { value }]) => `${name}=${value}`)].join(",");
  if (canIntersect(decoded, next.possibleCaps)) return undefined;
  return explainMismatch(sideOf(input, decoded), sideOf(consumerOf(next), next.possibleCaps));
}

function clash(output: Pad, input: Pad): string | undefined {
  const given = output.caps || output.possibleCaps;
  const wanted = input.possibleCaps;
  if (given === "EMPTY" || wanted === "EMPTY" || canIntersect(given, wanted)) return undefined;
  const consumer = consumerOf(input);
  return clashPastDecoder(consumer, given) ?? explainMismatch(sideOf(output, given), sideOf(consumer, wanted));
}

/** A fault shows on every link above it too, so searches start from the end. */
const outputsOf = (pipeline: Pipeline): Pad[] => pipeline.elements.flatMap(({ sourcePads }) => sourcePads).reverse();

/** The link whose two sides have no format in common. */
export function explainClash(pipeline: Pipeline): string | undefined {
  for (const output of outputsOf(pipeline)) {
    const found = output.peer && clash(output, output.peer);
    if (found) return found;
  }
  return undefined;
}

export function explainNotNegotiated(pipeline: Pipeline): string | undefined {
  const found = explainClash(pipeline);
  if (found) return found;
  const bytes = outputsOf(pipeline).find(
    (pad) => pad.possibleCaps === "ANY" && !pad.caps && pad.element?.sinkPads.length === 0,
  );
  const reader = bytes?.peer && consumerOf(bytes.peer).element;
  // One that has put out a format has made sense of them.
  return reader && !reader.sourcePads.some(({ caps }) => caps)
    ? `${bytes?.element?.factory} gives bytes of no known format to ${reader.factory}; put decodebin, a demuxer or caps between them`
    : undefined;
}

const openPads = (elements: Element[], side: "sourcePads" | "sinkPads"): Pad[] =>
  elements.flatMap((element) => element[side]).filter((pad) => !pad.peer);

export function explainNotLinked(pipeline: Pipeline): string | undefined {
  const { elements } = pipeline;
  const outputs = openPads(elements, "sourcePads");
  // An overlay's text input is optional, so only an element with no input at all is waiting.
  const waiting = elements.filter(({ sinkPads }) => sinkPads.every((pad) => !pad.peer));
  const [input] = openPads(waiting, "sinkPads");
  if (!input) {
    const dangling = outputs[0]?.element?.factory;
    return dangling && `the output of ${dangling} leads nowhere; link it on with "!", or end it in a fakesink`;
  }
  const media = input.possibleCaps.split("/")[0] ?? "";
  const output = outputs.find(({ caps }) => caps.startsWith(media)) ?? outputs[0];
  const pads = outputs.map((pad) => `${pad.element?.name}.${pad.name}`).join(", ");
  const unfed = `nothing feeds ${input.element?.factory}${pads && `; the unused outputs are ${pads}`}`;
  return (output && clash(output, input)) ?? unfed;
}
