/** Reads a camera's SDP, and chooses the tracks to set up. Lines that it has no use for may be as wrong as they like. */
import { type MediaDescription, parse } from "sdp-transform";
import { CODECS, codecOf } from "../codecs";
import type { Fields } from "../codecs/codec";
import { formatOf, type TrackFormat, withFields } from "../rtp/caps";

/** RFC 3551, 6: the static types that have no descriptor to name them, or whose clock is not the usual one. */
const STATIC_TYPES: Record<number, string> = {
  3: "GSM/8000",
  4: "G723/8000",
  10: "L16/44100/2",
  11: "L16/44100",
  14: "MPA/90000",
  18: "G729/8000",
  34: "H263/90000",
};
/** GStreamer and our own SDP give these a meaning that a camera's parameter must not get. */
const RESERVED_FIELD = /^((a|x|extmap|rtcp-fb|ssrc|srtp|srtcp|npt|play)-|ssrc$|channels$|\w+-(base|offset)$)/;
const MAX_FIELDS = 32;

export interface OfferedTrack {
  media: "video" | "audio";
  /** Where it is set up. */
  url: string;
  payloadType: number;
  /** In capitals. */
  encoding: string;
  clockRate: number;
  channels: number;
  fields: Fields;
}

export interface Offer {
  /** Where all tracks are played and ended. */
  url: string;
  video: OfferedTrack | undefined;
  /** In the camera's order. */
  audio: OfferedTrack[];
  /** It describes its packets as encrypted by SRTP. */
  isEncrypted: boolean;
}

/** Cameras expect the two to be joined as text, even behind a query, and not by the rules for relative URLs. */
function controlUrl(base: string, control: string | number = "*"): string {
  const text = String(control).trim();
  if (text === "*" || text === "") return base;
  if (/^rtsps?:\/\//i.test(text)) return text;
  return text.startsWith("?") ? base + text : `${base.replace(/\/$/, "")}/${text.replace(/^\//, "")}`;
}

function fieldsOf(section: MediaDescription, payloadType: number): Fields {
  // Some cameras give the one format's parameters under another number.
  const { config = "" } = section.fmtp.find(({ payload }) => payload === payloadType) ?? section.fmtp[0] ?? {};
  const fields: Fields = new Map();
  for (const parameter of String(config).split(";").slice(0, MAX_FIELDS)) {
    const [, name = "", value] = parameter.match(/^\s*([a-z][\w-]*)\s*=\s*([!-~]+)/i) ?? [];
    if (value && !RESERVED_FIELD.test(name.toLowerCase())) fields.set(name.toLowerCase(), value);
  }
  // RTP/JPEG has no other place for a size over 2040 pixels.
  const sizes = (section.invalid ?? []).map(({ value }) =>
    value.match(/^(?:x-dimensions:|framesize:\d+ )(\d+)[,-](\d+)/),
  );
  const size = sizes.find(Boolean);
  if (size) fields.set("x-dimensions", `${size[1]},${size[2]}`);
  return fields;
}

function trackOf(section: MediaDescription, media: OfferedTrack["media"], base: string): OfferedTrack {
  const payloadType = Number.parseInt(String(section.payloads), 10) & 0x7f;
  const mapped =
    section.rtp.find(({ payload }) => payload === payloadType) ?? (payloadType >= 96 ? section.rtp[0] : undefined);
  const named = CODECS.find(({ staticType }) => staticType === payloadType)?.name;
  const [encoding = "", rate, channels] = mapped
    ? [String(mapped.codec), mapped.rate, mapped.encoding]
    : (STATIC_TYPES[payloadType] ?? named ?? "").split("/");
  return {
    media,
    url: controlUrl(base, section.control),
    payloadType,
    encoding: encoding.toUpperCase(),
    clockRate: Math.min(1e6, Number(rate)) || (media === "video" ? 90_000 : 8000),
    channels: Math.min(8, Number(channels)) || 1,
    fields: fieldsOf(section, payloadType),
  };
}

/** `base` is the URL that was described, or the Content-Base of the reply. */
export function readOffer(sdp: string, base: string): Offer {
  const { media, control } = parse(sdp.replace(/^[ \t]+|[ \t\0]+(?=\r?$)/gm, ""));
  const url = controlUrl(base, control);
  const video = media.filter(({ type }) => type === "video");
  // ONVIF marks a talk-back track as sendonly, and the others as recvonly. Other cameras mark their microphone so.
  const isOnvif = video.some(({ direction }) => direction === "recvonly");
  const sounds = media.filter(({ type }) => type === "audio");
  const unmarked = sounds.filter(({ direction }) => direction !== "sendonly");
  const audio = unmarked.length > 0 || isOnvif ? unmarked : sounds;
  const videos = video.map((section) => trackOf(section, "video", url));
  return {
    url,
    video: videos.find(codecOf) ?? videos[0],
    audio: audio.map((section) => trackOf(section, "audio", url)),
    isEncrypted: media.some(({ protocol }) => String(protocol).includes("SAVP")),
  };
}

/** As GStreamer describes its packets. */
export function formatFor({ media, payloadType, encoding, clockRate, channels, fields }: OfferedTrack): TrackFormat {
  const caps = `application/x-rtp, media=(string)${media}, payload=(int)${payloadType}, clock-rate=(int)${clockRate}`;
  const named = withFields(caps, new Map([["encoding-name", encoding || "UNKNOWN"]]));
  const counted = media === "audio" ? withFields(named, new Map([["encoding-params", String(channels)]])) : named;
  return formatOf(withFields(counted, fields));
}
