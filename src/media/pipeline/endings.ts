/** Gives a track an element to end in, where its chain ends in caps, or in an element whose pads come late. */
import { type ListedElement, type ListedLink, listGraph } from "./elements";
import { syntaxError } from "./syntax";
import { tokenise } from "./tokens";
import { endNameOf, isTrackName, makesDatagrams } from "./tracks";

/** Elements that hand packets on in the format in which they came. */
const PASSES_PACKETS = /^(queue2?|identity|capsfilter)$/;
/** Elements that have no output until they run. Only a link in the text waits for one. */
const HAS_LATE_PADS = /^(rtspsrc2?|rtpsrc|sdpsrc|rtpbin|whepsrc|.*demux(_\w+|2)?|.*(decode|parse|urisource)bin3?)$/;
const LAST_CAPS = /!\s*(application\/x-rtp|video\/mpegts)[^!]*$/;

export function hasLatePads({ factory }: ListedElement): boolean {
  return HAS_LATE_PADS.test(factory);
}

export interface Chain {
  feeder: ListedElement;
  /** Whether caps or settings stand between it and the end, so that the chain does something. */
  hasEffect: boolean;
}

/** The element whose packets reach `end`, if a plain chain leads from it to there. */
export function chainTo(end: ListedElement, links: ListedLink[]): Chain | undefined {
  let hasEffect = false;
  for (let element = end; ; ) {
    const [input, other] = links.filter(({ to }) => to === element);
    const from = !other && input?.direct ? input.from : undefined;
    if (!from || from.factory === "tee") return undefined;
    hasEffect ||= input?.caps !== undefined;
    if (isTrackName(from.name) || !PASSES_PACKETS.test(from.factory)) return { feeder: from, hasEffect };
    hasEffect ||= Object.keys(from.properties).length > 0;
    element = from;
  }
}

/** GStreamer takes caps only between two elements. */
export function withElementAfterCaps(text: string): string {
  const caps = text.match(LAST_CAPS)?.[0];
  // A ":" links too, but one in a value such as a URN is not meant to.
  if (!caps || !(syntaxError(text) || /=\S*\w:\w\S*$/.test(caps))) return text;
  const closed = `${text} ! identity`;
  const link = tokenise(closed).at(-2);
  return link?.kind === "link" && link.caps && !syntaxError(closed) ? closed : text;
}

/** Names the open ends that come after a track's element, so that the engines take the packets from there. */
export function withEndsMarked(description: string): string {
  const { elements, links } = listGraph(description);
  const hasTrack = elements.some((each) => isTrackName(each.name) || (!each.linkedOut && makesDatagrams(each.factory)));
  const open = elements.filter(({ linkedOut }) => !linkedOut);
  const additionTo = (end: ListedElement): string => {
    if (isTrackName(end.name)) return hasLatePads(end) ? ` ! identity name=${endNameOf(end.name)}` : "";
    const endsInCaps = links.some(({ to, caps }) => to === end && LAST_CAPS.test(`!${caps ?? end.properties.caps}`));
    const chain = endsInCaps && !end.name && PASSES_PACKETS.test(end.factory) ? chainTo(end, links) : undefined;
    if (!chain) return "";
    if (isTrackName(chain.feeder.name)) return ` name=${endNameOf(chain.feeder.name)}`;
    return hasTrack ? "" : " name=stream";
  };
  const additions = open.map((end) => ({ at: end.end, text: additionTo(end) }));
  if (additions.filter(({ text }) => text === " name=stream").length > 1) return description;
  return additions.reduceRight((result, { at, text }) => result.slice(0, at) + text + result.slice(at), description);
}
