/** Turns GStreamer's failures into messages that name the fix. The daemon and `check` share them. */

import type { Element } from "../../platform/gst/element";
import type { Complaint, ParseError, Pipeline } from "../../platform/gst/pipeline";
import { Factory } from "../../platform/gst/registry";
import { listGraph } from "../pipeline/elements";
import { makesDatagrams } from "../pipeline/tracks";
import { MAX_FRAME_BYTES } from "../rtp/ring";
import { endingFor } from "./bridges";
import { wordsOfComplaint } from "./complaints";
import { MockUp } from "./mock-up";
import { explainNotLinked, explainNotNegotiated } from "./running";

/** Why `description` cannot be assembled: one message a problem. */
export function explainAssembly(description: string, error: ParseError): string[] {
  const mockUp = new MockUp(description);
  const faults = [...mockUp.elementFaults, ...mockUp.linkFaults(), ...explainUnlinked(description)];
  return faults.length > 0 ? [...new Set(faults)] : [error.message];
}

/** Each forgotten "!", which GStreamer takes for the start of another chain. */
export function explainUnlinked(description: string): string[] {
  const { elements, links } = listGraph(description);
  // Which element a link into a bin reaches, the text does not say.
  if (links.some(({ to }) => !to)) return [];
  return elements.flatMap(({ factory, linkedIn }, index) => {
    if (linkedIn || !Factory.find(factory)?.inputs.some(({ presence }) => presence === "always")) return [];
    const previous = elements[index - 1];
    if (!previous) return [`nothing feeds ${factory}; start the pipeline with a source, such as v4l2src`];
    return [`nothing feeds ${factory}; is a "!" missing between ${previous.factory} and ${factory}?`];
  });
}

/** What an element is linked to. A sink goes unnamed, since a fakesink may stand in for it. */
function followerOf(element: Element): string | undefined {
  const next = element.sourcePads[0]?.peer?.element;
  return next?.isSink ? "a sink" : next?.factory;
}

/** Why a pipeline that was assembled has no track to send. */
export function explainNoTrack(pipeline: Pipeline): string {
  const { elements } = pipeline;
  const open = elements.filter(({ sourcePads }) => sourcePads.some((pad) => !pad.peer));
  const payloaders = open.filter(({ factory }) => makesDatagrams(factory)).map(({ factory }) => factory);
  if (payloaders.length > 1) {
    return `there are several payloaders (${payloaders.join(", ")}); give them name=pay0, name=pay1, … to stream them all`;
  }
  const taken = elements.find(({ factory }) => makesDatagrams(factory));
  if (taken) {
    return `nothing to stream: ${taken.factory} already feeds ${followerOf(taken)}. End the pipeline at it, or branch with a tee`;
  }
  const fed = elements
    .filter(({ factory }) => factory === "fakesink")
    .flatMap(({ sinkPads }) => sinkPads[0]?.peer ?? []);
  const output = open.at(-1)?.sourcePads.find((pad) => !pad.peer) ?? fed.at(-1);
  const caps = output?.possibleCaps ?? "ANY";
  const fitting = caps !== "ANY" && endingFor(caps);
  // No payloader takes FLV or MP4, but one takes what went into the muxer.
  const muxed = !fitting && output?.element?.klass.includes("Muxer") && output.element.sinkPads[0]?.peer;
  const inPlaceOfMuxer = muxed && endingFor(muxed.possibleCaps);
  if (inPlaceOfMuxer) {
    return `nothing to stream: the pipeline has no payloader. End it in "! ${inPlaceOfMuxer}" in the place of ${output?.element?.factory}, or branch with a tee`;
  }
  const ending = fitting || "x264enc tune=zerolatency ! rtph264pay";
  const place = open.length > 0 ? `after ${output?.element?.factory}` : "in the place of its sink";
  return `nothing to stream: the pipeline has no payloader. Put "! ${ending}" ${place}`;
}

/** Why a running pipeline failed. `complaints` holds its warnings and errors so far, oldest first. */
export function explainFailure(pipeline: Pipeline, complaints: Complaint[]): string {
  const error = complaints.find(({ kind }) => kind === "error");
  if (!error) return "the pipeline did not start";
  const words = wordsOfComplaint(error);
  const cause = /not.negotiated|negotiation/i.test(words)
    ? explainNotNegotiated(pipeline)
    : words.includes("not-linked") && explainNotLinked(pipeline);
  if (cause) return cause;
  // "Internal data stream error" is only the source giving up; the element that refused has warned before.
  const warning = /Internal data/.test(words) ? complaints.findLast(({ kind }) => kind === "warning") : undefined;
  return warning ? `${words} (${wordsOfComplaint(warning)})` : words;
}

export function explainHugeFrame(): string {
  return `a frame is over ${MAX_FRAME_BYTES >> 20} MiB, which is the most that can be sent: make the picture smaller, or encode it`;
}

export function explainNoCaps(track: string): string {
  return `the track from "${track}" has no caps, so only plain UDP carries it and nobody is told its format; give it caps, as in udpsrc caps="application/x-rtp,media=video,clock-rate=90000,encoding-name=H264,payload=96"`;
}

/** Why a buffer of `size` bytes with these caps cannot be sent. */
export function explainOversize(caps: string, size: number): string {
  const start = `a ${caps.split(",")[0]} buffer of ${size} bytes does not fit in a datagram`;
  if (caps.startsWith("application/x-rtp")) return `${start}: lower the payloader's mtu`;
  const ending = caps.startsWith("video/mpegts") ? "rtpmp2tpay" : endingFor(caps);
  return `${start}: end the pipeline in a payloader${ending ? `, as in "… ! ${ending} name=stream"` : ""}`;
}
