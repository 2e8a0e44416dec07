/** Follows a track upstream through its pipeline. */

import { codecOf } from "../media/codecs";
import { formatOf, NO_CAPS } from "../media/rtp/caps";
import { type Display, displayFrom, withDisplay } from "../media/rtp/display";
import type { Element, Pad } from "../platform/gst/element";
import type { AssembledTrack } from "./assemble";

const MAX_CHAIN_LENGTH = 100;
const MAX_PACED_LOOK_AHEAD_S = 0.15;

/** An element's video input, or else its first. */
export function mainInput({ sinkPads }: Element): Pad | undefined {
  return sinkPads.find(({ caps }) => /^(video|image)\//.test(caps)) ?? sinkPads[0];
}

/** The element, and those that feed it, nearest first. */
export function upstreamOf(element: Element): Element[] {
  const chain: Element[] = [];
  for (
    let next: Element | undefined = element;
    next && chain.length < MAX_CHAIN_LENGTH;
    next = mainInput(next)?.peer?.element
  ) {
    chain.push(next);
  }
  return chain;
}

export function encoderOf({ element }: AssembledTrack): Element | undefined {
  return upstreamOf(element).find(({ klass }) => klass.includes("Encoder"));
}

/** How the video that goes into an element is to be shown. */
export function displayAt(element: Element): Display {
  const input = mainInput(element);
  // Before GStreamer 1.24, videoflip leaves the tag on what it has turned.
  const isTurned = upstreamOf(element).some(
    (each) => (each.property("video-direction")?.get() ?? "identity") !== "identity",
  );
  return displayFrom(
    isTurned ? undefined : input?.tag("image-orientation"),
    formatOf(input?.caps ?? "").fields.get("pixel-aspect-ratio"),
  );
}

export function capsOf(track: AssembledTrack): string {
  const { sink, payloader, silentCaps = "" } = track;
  const caps = sink.caps || (sink.hasData ? NO_CAPS : silentCaps);
  const format = formatOf(caps);
  if (format.rtp && format.media === "video" && payloader) return withDisplay(caps, displayAt(payloader));
  const correct = codecOf(format)?.correctCaps;
  return correct && payloader && encoderOf(track) ? correct(caps, payloader) : caps;
}

/**
 * The pad by which the track's video goes into its encoder, still raw. Nothing where there is none, where several
 * inputs take turns, or where it is linked only once the pipeline runs.
 */
export function rawVideoInputOf(element: Element | undefined, depth = 0): Pad | undefined {
  if (!element || depth > MAX_CHAIN_LENGTH || /Decoder|Demuxer|Depayloader/.test(element.klass)) return undefined;
  const { klass, factory, sinkPads } = element;
  if ((klass.includes("Encoder") && /Video|Image/.test(klass)) || factory === "rtpvrawpay") {
    const [pad] = sinkPads;
    return pad?.peer?.element?.parent?.pointer === element.parent?.pointer ? pad : undefined;
  }
  if (sinkPads.length > 1 && !klass.includes("Muxer")) return undefined;
  const found = sinkPads.flatMap((pad) => rawVideoInputOf(pad.peer?.element, depth + 1) ?? []);
  return found.length === 1 ? found[0] : undefined;
}

/** In seconds, once the pipeline runs. */
export function lookAheadOf(encoder: Element | undefined): number | undefined {
  const before = encoder?.sinkPads[0]?.upstream;
  const after = encoder?.sourcePads[0]?.peer?.upstream;
  return before && after && (after.latency - before.latency) / 1000;
}

/**
 * Whether the frames go into the encoder at their own pace, once the pipeline runs. A source that is not live is paced by
 * the track's sink alone, so it fills any look-ahead or queue on the way in a burst, and pauses while that drains.
 */
export function isPacedAtEncoder(track: AssembledTrack): boolean {
  if (track.sink.upstream?.live) return true;
  const chain = upstreamOf(track.element);
  const at = chain.findIndex(({ klass }) => klass.includes("Encoder"));
  const isQueued = chain.slice(0, Math.max(0, at)).some(({ factory }) => factory.includes("queue"));
  return !isQueued && (lookAheadOf(chain[at]) ?? 0) < MAX_PACED_LOOK_AHEAD_S;
}
