/** Reads a viewer's offer, and decides which track goes where in it. */

import { type MediaDescription, parse } from "sdp-transform";
import type { TrackFacts } from "../../core/streams/stream";
import type { Capabilities } from "../../core/streams/transcoding";
import { ENCODED_CODECS } from "../../media/codecs";
import { Refusal } from "../../platform/base/refusal";
import { EXTENSION_URIS, type Extensions } from "./child/messages";
import { type Codec, fit, GRADUAL } from "./codecs";

const MAX_SECTIONS = 16;
const MAX_LINE_LENGTH = 1024;
const CODEC_LINE = /^\d+ [\w.-]+\/\d{1,6}(\/\d{1,2})?$/;

/** One audio or video section of the offer, and the track that it gets, if any, by its place in the selection. */
export interface Slot {
  mid: string;
  media: "video" | "audio";
  codec: Codec;
  extensions: Extensions;
  track: number | undefined;
}

export interface Offer {
  /** Without candidates: the daemon then sends only to an address from which the viewer has called it. */
  sdp: string;
  sections: { mid: string; media: Slot["media"]; receives: boolean; codecs: Codec[]; extensions: Extensions }[];
}

/** Only well-formed ones: the addon aborts the process on a codec line that it cannot read. */
function codecsOf({ rtp, fmtp }: MediaDescription): Codec[] {
  return rtp
    .map(({ payload, codec, rate, encoding }) => ({
      payloadType: payload,
      name: String(codec).toUpperCase(),
      rtpMap: [codec, rate, encoding ?? []].flat().join("/"),
      parameters: String(fmtp.find((other) => other.payload === payload)?.config ?? ""),
    }))
    .filter(({ payloadType, rtpMap }) => payloadType < 128 && CODEC_LINE.test(`${payloadType} ${rtpMap}`));
}

/** Those that we use, where their ids fit the one-byte form (RFC 8285, 4.2). */
function extensionsOf({ ext = [] }: MediaDescription): Extensions {
  const usable = ext.filter(({ value }) => Number.isInteger(value) && value >= 1 && value <= 14);
  const entries = Object.entries(EXTENSION_URIS).flatMap(([name, wanted]) => {
    const id = usable.find(({ uri }) => uri === wanted)?.value;
    return id && usable.filter(({ value }) => value === id).length === 1 ? [[name, id]] : [];
  });
  return Object.fromEntries(entries);
}

export const hasDataSection = (text: string): boolean => /^m=application /m.test(text);

/** Unless the viewer `hasData`, the section of a data channel gets the port 0, and the answer then refuses it. */
export function readOffer(text: string, hasData = false): Offer {
  const lines = text.split(/\r?\n/).filter((line) => line && !/^a=(candidate:|end-of-candidates)/.test(line));
  const isSdp = lines[0] === "v=0" && lines.every((line) => line.length <= MAX_LINE_LENGTH && !/\p{Cc}/u.test(line));
  const texts = `${lines.join("\r\n")}\r\n`.split(/^(?=m=)/m);
  const refused = (section: string): string =>
    section.replace(/^m=application \d+/, "m=application 0").replace(/^a=bundle-only\r\n/m, "");
  const sdp = texts.map((each) => (!hasData && hasDataSection(each) ? refused(each) : each)).join("");
  const media = isSdp ? parse(sdp).media : [];
  if (media.length === 0 || media.length > MAX_SECTIONS) {
    throw new Refusal("bad_request", `the body must be an SDP offer with 1 to ${MAX_SECTIONS} media sections`);
  }
  const sections = media.flatMap((section): Offer["sections"] => {
    const { type, mid, direction = "sendrecv" } = section;
    if ((type !== "video" && type !== "audio") || mid === undefined) return [];
    return [
      {
        mid: String(mid),
        media: type,
        receives: direction.includes("recv"),
        codecs: codecsOf(section),
        extensions: extensionsOf(section),
      },
    ];
  });
  return { sdp, sections };
}

export function capabilitiesOf({ sections }: Offer): Capabilities {
  const offered = (media: string): Codec[] =>
    sections.flatMap((section) => (section.receives && section.media === media ? section.codecs : []));
  return {
    codecs: ENCODED_CODECS.flatMap(({ name, media }) =>
      offered(media).some((each) => each.name === name) ? name : [],
    ),
    objectionTo(track) {
      const codec = fit(track, offered(track.media));
      if (typeof codec === "string") return codec;
      return track.gradual ? GRADUAL : undefined;
    },
  };
}

/** Audio that cannot be played is left out. Video that cannot be played is a refusal. */
export function assign({ sections }: Offer, formats: TrackFacts[]): Slot[] {
  const waiting = [...formats.entries()];
  const reasons: string[] = [];
  const slots = sections.flatMap(({ mid, media, receives, codecs, extensions }): Slot[] => {
    for (const [index, [track, format]] of waiting.entries()) {
      if (!receives || format.media !== media) continue;
      const codec = fit(format, codecs);
      if (typeof codec !== "string") {
        waiting.splice(index, 1);
        return [{ mid, media, codec, extensions, track }];
      }
      reasons.push(codec);
    }
    return codecs[0] ? [{ mid, media, codec: codecs[0], extensions: {}, track: undefined }] : [];
  });
  const wantsVideo =
    sections.some(({ media, receives }) => receives && media === "video") &&
    formats.some(({ media }) => media === "video");
  if (slots.some(({ media, track }) => track !== undefined && (media === "video" || !wantsVideo)))
    return withOurExtensions(slots);
  const kinds = formats.map(({ media }) => media).join(" and ");
  throw new Refusal("unplayable", reasons[0] ?? `the offer receives nothing that the stream has, which is ${kinds}`);
}

/** Only the first video has any. */
function withOurExtensions(slots: Slot[]): Slot[] {
  const first = slots.find(({ media, track }) => track !== undefined && media === "video");
  return slots.map((slot) => (slot === first ? slot : { ...slot, extensions: {} }));
}
