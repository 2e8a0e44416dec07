/** Tracks such as KLV may be silent for as long as they like, also at the start, and the video must not wait. */
import { structuresOf } from "../platform/gst/caps";
import type { Element } from "../platform/gst/element";

/** A track may end in caps, some elements after its payloader. */
function payloadTypeAt(element: Element | undefined): unknown {
  return element && (element.property("pt")?.get() ?? payloadTypeAt(element.sinkPads[0]?.peer?.element));
}

/** The caps that a payloader of metadata will have. Nothing for one of video or audio. */
export function metadataCaps(payloader: Element): string | undefined {
  const [only, other] = structuresOf(payloader.sourcePads[0]?.possibleCaps ?? "") ?? [];
  const field = (name: string): string => only?.fields.get(name)?.value ?? "";
  const encoding = field("encoding-name");
  const type = /^\d+$/.test(field("payload")) ? field("payload") : payloadTypeAt(payloader);
  if (other || field("media") !== "application" || !/^[\w.-]+$/.test(encoding) || type === undefined) return undefined;
  const rate = Number(field("clock-rate")) || 90_000;
  return `application/x-rtp, media=(string)application, clock-rate=(int)${rate}, encoding-name=(string)${encoding}, payload=(int)${type}`;
}
