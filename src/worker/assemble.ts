/** Builds a pipeline from its description, with an appsink on each track. Nothing starts, and no file is touched. */

import { explainAssembly, explainNoTrack, explainUnlinked } from "../media/diagnose/explain";
import { listElements } from "../media/pipeline/elements";
import { chooseTracks, sendingDefaults } from "../media/pipeline/tracks";
import { UserError } from "../platform/base/errors";
import { AppSink } from "../platform/gst/appsink";
import { Element } from "../platform/gst/element";
import { ParseError, Pipeline } from "../platform/gst/pipeline";
import type { Attendant } from "./attendant";
import { findSideBranches, matchElements, type SideBranch } from "./branches/graph";
import { metadataCaps } from "./metadata";
import { MAX_TRACKS } from "./protocol/messages";

export interface AssembledTrack {
  /** The last element of the user's pipeline. */
  element: Element;
  sink: AppSink;
  /** The element that made its RTP headers, unless they came from elsewhere. */
  payloader: Element | undefined;
  /** For a track that is not waited for: what stands in for its caps until its first packet. */
  silentCaps?: string;
}

export interface Assembled {
  pipeline: Pipeline;
  tracks: AssembledTrack[];
  /** As they were written: with the sinks that a dry run replaces, and without what we add. */
  elements: Element[];
  /** None in a dry run. */
  sideBranches: SideBranch[];
  attendants: Attendant[];
  /** For a bare URL: what the source has, and the stream leaves out or changes. */
  warnings?(): string[];
}

/** Throws a UserError with one line a problem. With `dryRun`, fakesinks stand in for the pipeline's own sinks. */
export function assemble(description: string, { dryRun }: { dryRun: boolean }): Assembled {
  const pipeline = parse(description);
  const unlinked = explainUnlinked(description);
  if (unlinked.length > 0) throw new UserError(unlinked.join("\n"));
  const elements = pipeline.elements;
  if (dryRun) for (const sink of elements.filter((element) => element.isSink)) replaceWithFakeSinks(sink);
  applyDefaults(elements, description);

  const candidates = elements.map((element) => ({
    element,
    name: element.name,
    factory: element.factory,
    linkedOut: element.sourcePads.every((pad) => pad.peer),
  }));
  const chosen = chooseTracks(candidates);
  if (chosen.length === 0) throw new UserError(explainNoTrack(pipeline));
  if (chosen.length > MAX_TRACKS) throw new UserError(`a stream has at most ${MAX_TRACKS} tracks; split it in two`);
  const sideBranches = dryRun
    ? []
    : findSideBranches(
        pipeline,
        description,
        chosen.map(({ element }) => element),
      );
  const tracks = chosen.map(({ element }) => attachSink(element));
  const silent = tracks.map(({ element }) => (tracks.length > 1 ? metadataCaps(element) : undefined));
  for (const [index, track] of silent.includes(undefined) ? tracks.entries() : []) {
    track.silentCaps = silent[index];
    if (track.silentCaps) track.sink.configure({ async: false });
  }
  return { pipeline, tracks, elements, sideBranches, attendants: [] };
}

function parse(description: string): Pipeline {
  try {
    return Pipeline.parse(description);
  } catch (error) {
    throw error instanceof ParseError ? new UserError(explainAssembly(description, error).join("\n")) : error;
  }
}

function applyDefaults(elements: Element[], description: string): void {
  for (const [{ factory, properties }, element] of matchElements(listElements(description), elements)) {
    element.configure(sendingDefaults(factory, properties));
  }
}

function replaceWithFakeSinks(sink: Element): void {
  const bin = sink.parent as Element;
  const feeds = sink.sinkPads.flatMap((pad) => pad.peer ?? []);
  bin.remove(sink);
  for (const feed of feeds) {
    const fake = (Element.make("fakesink") as Element).configure({ async: false });
    bin.add(fake);
    for (const pad of fake.sinkPads) feed.link(pad);
  }
}

function attachSink(element: Element): AssembledTrack {
  const sink = AppSink.create();
  element.parent?.add(sink);
  if (runsOnSocket(element)) sink.configure({ sync: false });
  if (element.link(sink)) return { element, sink, payloader: payloaderOf(element) };
  const next = element.sourcePads[0]?.peer?.element;
  const fix = next
    ? `it already feeds ${next.factory}. Move the name to the last element, or branch with a tee`
    : "it has no free output. Give the name to a payloader";
  throw new UserError(`cannot stream from "${element.name}" (${element.factory}): ${fix}`);
}

/**
 * Whether udpsrc's own thread feeds it. That stamps each packet as it reads it, so a sink that waited out another track's
 * latency would do so anew for each one.
 */
function runsOnSocket(element: Element | undefined): boolean {
  if (!element || /queue|jitterbuffer|rtpbin|demux/.test(element.factory)) return false;
  return element.factory === "udpsrc" || runsOnSocket(element.sinkPads[0]?.peer?.element);
}

/** The element itself, or the one that feeds it through queues and caps. */
function payloaderOf(element: Element | undefined): Element | undefined {
  if (!element || element.klass.includes("Payloader")) return element;
  return /^(queue2?|identity|capsfilter|tee)$/.test(element.factory)
    ? payloaderOf(element.sinkPads[0]?.peer?.element)
    : undefined;
}
