/** Which elements of a pipeline are its tracks, and how they are set up for sending. Both engines follow this. */
import { CODECS } from "../codecs";

interface Candidate {
  name: string | undefined;
  factory: string;
  linkedOut: boolean;
}

const PAYLOADER = /^rtp.*(?<!de)pay\d*$/;
const TS_MUXER = /^(mpegtsmux|atscmux|avmux_mpegts)$/;

export function isTrackName(name: string | undefined): boolean {
  return /^(stream|pay\d+)$/.test(name ?? "");
}

/** Whether the element cuts media into datagrams. */
export function makesDatagrams(factory: string): boolean {
  return PAYLOADER.test(factory) || TS_MUXER.test(factory);
}

/** The name of the element in which a track ends, where more follows the one that has the track's name. */
export function endNameOf(trackName: string | undefined): string {
  return `${trackName}_end`;
}

/** The last element of each track. */
export function chooseTracks<Element extends Candidate>(elements: Element[]): Element[] {
  const endOf = (track: Element): Element | undefined =>
    elements.find(({ name, linkedOut }) => !linkedOut && name === endNameOf(track.name));
  return markedTracks(elements).map((track) => endOf(track) ?? track);
}

/** The element named `stream`; else `pay0`, `pay1`, …; else the one unlinked payloader or MPEG-TS muxer. */
function markedTracks<Element extends Candidate>(elements: Element[]): Element[] {
  const named = elements.filter(({ name }) => name === "stream");
  if (named.length > 0) return named;
  const numbered = elements.filter(({ name }) => /^pay\d+$/.test(name ?? ""));
  if (numbered.length > 0) return numbered.sort((a, b) => Number(a.name?.slice(3)) - Number(b.name?.slice(3)));
  const open = elements.filter(({ factory, linkedOut }) => !linkedOut && makesDatagrams(factory));
  return open.length === 1 ? open : [];
}

/** The settings that a late joiner needs, less those that the pipeline makes itself. */
export function sendingDefaults(factory: string, written: Record<string, string>): Record<string, number> {
  const unset = (property: string): boolean =>
    !Object.keys(written).some((key) => key.replaceAll("_", "-") === property);
  // Parameter sets before every key frame.
  const codec = CODECS.find(({ payloader }) => payloader === factory);
  if (codec?.repeatsConfiguration && unset("config-interval")) return { "config-interval": -1 };
  // Seven 188-byte packets to a datagram instead of one.
  if (/^(mpegtsmux|atscmux)$/.test(factory) && unset("alignment")) return { alignment: 7 };
  return {};
}
