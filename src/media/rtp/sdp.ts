/** Session descriptions (RFC 8866) made from caps. */
import { printable } from "../../platform/base/printable";
import { codecNamed } from "../codecs";
import type { TrackFormat } from "./caps";

/** Caps fields that have a place of their own, or none. The rest are format parameters, as in libgstsdp. */
const NOT_PARAMETERS =
  /^(media|payload|clock-rate|encoding-name|encoding-params|channels|channel-mask|channel-order|framerate|(a|x|extmap|rtcp-fb|ssrc|srtp|srtcp)-.*)$/;

export interface Description {
  name: string;
  /** The device's address. */
  origin: string;
  /** Where the packets go. */
  connection: string;
  /** For a multicast connection. */
  ttl?: number;
  attributes?: string[];
  /** With `isRepaired`, the receiver is invited to ask for lost packets. */
  tracks: { format: TrackFormat; port: number; isRepaired?: boolean; attributes?: string[] }[];
}

function addressField(address: string): string {
  return `IN ${address.includes(":") ? "IP6" : "IP4"} ${address.split("%")[0]}`;
}

/** RFC 8285, 8. Caps hold the URI alone, or `< direction, URI, attributes >`. */
function extensionLines(name: string, value: string): string[] {
  const id = name.match(/^extmap-(\d{1,3})$/)?.[1];
  const items = value.match(/^<(.*)>$/)?.[1]?.match(/(?:"(?:[^"\\]|\\.)*"|[^,"])+/g);
  const textOf = (item: string): string =>
    item
      .trim()
      .replace(/^\(string\)/, "")
      .replace(/^"(.*)"$/, "$1")
      .replace(/\\(.)/g, "$1");
  const [direction, uri, attributes] = items ? items.map(textOf) : ["", value, ""];
  if (!id || !uri) return [];
  return [`a=extmap:${id}${direction ? `/${direction}` : ""} ${uri}${attributes ? ` ${attributes}` : ""}`];
}

/** RFC 8866, 6.8: a decimal above zero. A payloader gives one of 17 digits, and caps that were typed may give a fraction. */
function framerateLines(fields: Map<string, string>): string[] {
  const given = fields.get("a-framerate") ?? fields.get("framerate") ?? "";
  const [frames = 0, seconds = 1] = given.replace(",", ".").split("/").map(Number);
  const rate = Number((frames / seconds).toFixed(3));
  return rate > 0 && Number.isFinite(rate) ? [`a=framerate:${rate}`] : [];
}

/** In bit/s. GStreamer spaces its NACKs by the receivers' share, which it otherwise guesses far too low (RFC 3556). */
const RTCP_BANDWIDTH = { senders: 10_000, receivers: 200_000 };

/**
 * What it takes for rtspsrc to send NACKs: the profile, the feedback, an rtx type (RFC 4588) and bandwidth. Nothing is
 * ever sent under that type, since the original packet does as well, and true RTX breaks ffmpeg's count of packets.
 */
function repairLines(type: string, clockRate: number): { type: string; bandwidths: string[]; attributes: string[] } {
  const rtx = type === "127" ? "126" : "127";
  return {
    type: rtx,
    bandwidths: [`b=RS:${RTCP_BANDWIDTH.senders}`, `b=RR:${RTCP_BANDWIDTH.receivers}`],
    attributes: [
      `a=rtcp-fb:${type} nack`,
      `a=rtcp-fb:${type} nack pli`,
      `a=rtpmap:${rtx} rtx/${clockRate}`,
      `a=fmtp:${rtx} apt=${type}`,
    ],
  };
}

function mediaLines(
  { fields, media, encoding, rtp, clockRate }: TrackFormat,
  port: number,
  isRepaired = false,
): string[] {
  const { staticType, sdp } = codecNamed(encoding) ?? {};
  if (!rtp) return [`m=${media} ${port} udp ${staticType ?? encoding.split("/").pop()}`];
  const type = fields.get("payload") ?? "96";
  const channels = sdp?.channels ?? fields.get("encoding-params") ?? fields.get("channels");
  const parameters = [...fields].filter(([name]) => !NOT_PARAMETERS.test(name)).map((field) => field.join("="));
  const repair = isRepaired ? repairLines(type, clockRate) : undefined;
  return [
    `m=${media} ${port} ${repair ? `RTP/AVPF ${type} ${repair.type}` : `RTP/AVP ${type}`}`,
    ...(repair?.bandwidths ?? []),
    `a=rtpmap:${type} ${sdp?.name ?? encoding}/${clockRate}${channels ? `/${channels}` : ""}`,
    ...(parameters.length > 0 ? [`a=fmtp:${type} ${parameters.join(";")}`] : []),
    ...(repair?.attributes ?? []),
    ...framerateLines(fields),
    ...[...fields].flatMap(([name, value]) => {
      if (name === "a-framerate") return [];
      if (name.startsWith("extmap-")) return extensionLines(name, value);
      if (name.startsWith("a-")) return [`a=${name.slice(2)}:${value}`];
      return name.startsWith("x-") ? [`a=${name}:${value}`] : [];
    }),
  ];
}

export function writeSdp({ name, origin, connection, ttl, attributes = [], tracks }: Description): string {
  const asLines = (list: string[] = []): string[] => list.map((attribute) => `a=${attribute}`);
  const lines = [
    "v=0",
    `o=- 0 0 ${addressField(origin)}`,
    `s=${name}`,
    // RFC 8866, 5.7: an IPv4 group must have a TTL, and an IPv6 group must not.
    `c=${addressField(connection)}${ttl === undefined || connection.includes(":") ? "" : `/${ttl}`}`,
    "t=0 0",
    ...asLines(attributes),
    ...tracks.flatMap((track) => [
      ...mediaLines(track.format, track.port, track.isRepaired),
      ...asLines(track.attributes),
    ]),
  ];
  return lines.map((line) => `${printable(line)}\r\n`).join("");
}
