/** Reads a viewer's offer, and decides which track goes where in it. */
import { type MediaDescription, parse } from "sdp-transform";
import { encodingName } from "../../../common/api/wording";
import { Refusal } from "../../../common/base/refusal";
import { mediaOf } from "../../../common/channel/renditions";
import { BROWSER_ENCODINGS } from "../../../common/rtp/caps";
import type { TrackFacts } from "../../streams/stream";
import type { Player } from "../../streams/transcoding";

const MAX_SECTIONS = 16;
const MAX_LINE_LENGTH = 1024;
const CODEC_LINE = /^\d+ [\w.-]+\/\d{1,6}(\/\d{1,2})?$/;
/** H.264's profile_idc for Baseline, Main and High. Browsers decode all three, whichever of them they offer. */
const COMMON_PROFILES = ["42", "4d", "64"];
const FIXES: Record<string, string> = {
  video: "videoconvert ! video/x-raw,format=I420 ! x264enc tune=zerolatency ! rtph264pay name=stream",
  audio: "audioconvert ! audioresample ! opusenc ! rtpopuspay name=stream",
};

export interface Codec {
  payloadType: number;
  name: string;
  /** `NAME/RATE[/CHANNELS]` */
  rtpMap: string;
  parameters: string;
}

/** One audio or video section of the offer, and the track that it gets, if any, by its place in the selection. */
export interface Slot {
  mid: string;
  media: "video" | "audio";
  codec: Codec;
  track: number | undefined;
}

export interface Offer {
  /** Without candidates: the daemon then sends only to an address from which the viewer has called it. */
  sdp: string;
  sections: { mid: string; media: Slot["media"]; receives: boolean; codecs: Codec[] }[];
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

export function readOffer(text: string): Offer {
  const lines = text.split(/\r?\n/).filter((line) => line && !/^a=(candidate:|end-of-candidates)/.test(line));
  const isSdp = lines[0] === "v=0" && lines.every((line) => line.length <= MAX_LINE_LENGTH && !/\p{Cc}/u.test(line));
  const sdp = `${lines.join("\r\n")}\r\n`;
  const media = isSdp ? parse(sdp).media : [];
  if (media.length === 0 || media.length > MAX_SECTIONS) {
    throw new Refusal("bad_request", `the body must be an SDP offer with 1 to ${MAX_SECTIONS} media sections`);
  }
  const sections = media.flatMap((section): Offer["sections"] => {
    const { type, mid, direction = "sendrecv" } = section;
    if ((type !== "video" && type !== "audio") || mid === undefined) return [];
    return [{ mid: String(mid), media: type, receives: direction.includes("recv"), codecs: codecsOf(section) }];
  });
  return { sdp, sections };
}

function h264Profile(parameters: string): string {
  return parameters.match(/profile-level-id=(..)/i)?.[1]?.toLowerCase() ?? "42";
}

/** The offered codec that fits the track, or why none does. */
function fit(format: TrackFacts, offered: Codec[]): Codec | string {
  const { encoding, fields, media, reordered } = format;
  const ending = `end the pipeline in "${FIXES[media] ?? FIXES.video}"`;
  if (!format.rtp || !BROWSER_ENCODINGS.includes(encoding)) {
    return `browsers get H.264, VP8, VP9 and Opus, and not ${encodingName(format)}; ${ending}`;
  }
  const named = offered.filter(({ name }) => name === encoding);
  if (named.length === 0)
    return `this browser does not offer ${encoding}; use another, or another codec in the pipeline`;
  if (encoding !== "H264") return named[0] as Codec;

  const profile = fields.get("profile-level-id")?.slice(0, 2).toLowerCase() ?? "42";
  const fragmented = named.filter(({ parameters }) => parameters.includes("packetization-mode=1"));
  const same = fragmented.find(({ parameters }) => h264Profile(parameters) === profile);
  const codec = same ?? (COMMON_PROFILES.includes(profile) ? (fragmented[0] ?? named[0]) : undefined);
  const faults = [
    ...(codec
      ? []
      : [`is in profile ${fields.get("profile") ?? profile}; put "video/x-raw,format=I420 !" before the encoder`]),
    ...(reordered ? ["has B-frames; turn them off in the encoder, as x264enc's tune=zerolatency does"] : []),
  ];
  return codec && !reordered ? codec : `a browser cannot play this video. It ${faults.join(". It ")}`;
}

/** A browser starts only at an IDR frame. One that was there for the first can play on, so this is no reason to refuse. */
const GRADUAL =
  "a browser cannot join this video. It has intra refresh or open groups of pictures in the place of IDR frames; " +
  "turn that off in the encoder";

export function playerOf({ sections }: Offer): Player {
  const offered = (media: string): Codec[] =>
    sections.flatMap((section) => (section.receives && section.media === media ? section.codecs : []));
  return {
    codecs: (["H264", "VP8", "OPUS"] as const).filter((codec) =>
      offered(mediaOf(codec)).some(({ name }) => name === codec),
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
  const slots = sections.flatMap(({ mid, media, receives, codecs }): Slot[] => {
    for (const [index, [track, format]] of waiting.entries()) {
      if (!receives || format.media !== media) continue;
      const codec = fit(format, codecs);
      if (typeof codec !== "string") {
        waiting.splice(index, 1);
        return [{ mid, media, codec, track }];
      }
      reasons.push(codec);
    }
    return codecs[0] ? [{ mid, media, codec: codecs[0], track: undefined }] : [];
  });
  const wantsVideo =
    sections.some(({ media, receives }) => receives && media === "video") &&
    formats.some(({ media }) => media === "video");
  if (slots.some(({ media, track }) => track !== undefined && (media === "video" || !wantsVideo))) return slots;
  const kinds = formats.map(({ media }) => media).join(" and ");
  throw new Refusal("unplayable", reasons[0] ?? `the offer receives nothing that the stream has, which is ${kinds}`);
}
