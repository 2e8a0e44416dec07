/** What a track's caps, as GStreamer prints them, say about it. */
import { inspectorFor } from "./keyframes";

export interface TrackFormat {
  /** Fit for `udpsrc caps=`. */
  caps: string;
  fields: Map<string, string>;
  media: string;
  encoding: string;
  rtp: boolean;
  clockRate: number;
  /** Whether a decoder must start at a key frame that we can recognise. */
  keyed: boolean;
}

const FIELD = /,\s*([\w.:+/-]+)=(?:\(\w+\))?("(?:[^"\\]|\\.)*"|<[^>]*>|\{[^}]*\}|[^,]*)/g;
/** Fields that describe one run of a pipeline, or that hold whole buffers, rather than the format. */
const TRANSIENT = new Set(["ssrc", "timestamp-offset", "seqnum-offset", "clock-base", "seqnum-base", "streamheader"]);
/** RFC 3551, 6: caps with a static payload type need not name their encoding. */
const STATIC_TYPES: Record<string, string> = { 0: "PCMU", 8: "PCMA", 14: "MPA", 26: "JPEG", 32: "MPV", 33: "MP2T" };

/** The encodings that are passed on over WebRTC. */
const BROWSER_ENCODINGS = ["H264", "VP8", "VP9", "AV1", "OPUS", "PCMA", "PCMU"];

/** What stands in for the caps of a track that has none. */
export const NO_CAPS = "application/octet-stream";

/** The caps, with those of these text fields that they lack. */
export function withFields(caps: string, fields: Map<string, string>): string {
  const present = fields.size > 0 ? formatOf(caps).fields : fields;
  const added = [...fields].filter(([name]) => !present.has(name));
  const quoted = (value: string): string => (/^\w+$/.test(value) ? value : `"${value.replace(/[^\w+/]/g, "\\$&")}"`);
  return caps + added.map(([name, value]) => `, ${name}=(string)${quoted(value)}`).join("");
}

export function formatOf(printed: string): TrackFormat {
  const fields = new Map<string, string>();
  const caps = printed.replace(FIELD, (whole, name: string, value: string) => {
    if (TRANSIENT.has(name)) return "";
    fields.set(name, value.startsWith('"') ? value.slice(1, -1).replace(/\\(.)/g, "$1") : value);
    return whole;
  });
  const type = caps.split(/[,(]/, 1)[0] ?? "";
  if (type !== "application/x-rtp") {
    const encoding = type === "video/mpegts" ? "MP2T-raw" : type;
    return { caps, fields, media: type.split("/")[0] ?? "", encoding, rtp: false, clockRate: 0, keyed: false };
  }
  const encoding = fields.get("encoding-name") ?? STATIC_TYPES[fields.get("payload") ?? ""] ?? "unknown";
  return {
    caps,
    fields,
    media: fields.get("media") ?? "application",
    encoding,
    rtp: true,
    clockRate: Number(fields.get("clock-rate")) || 90_000,
    keyed: inspectorFor(encoding) !== undefined,
  };
}

/** Whether it can go over WebRTC as it is, to a browser that offers its encoding. G.711 does only as 8 kHz mono. */
export function suitsWebRtc({ encoding, clockRate, fields }: TrackFormat): boolean {
  const channels = fields.get("encoding-params") ?? fields.get("channels") ?? "1";
  return BROWSER_ENCODINGS.includes(encoding) && (!/^PCM/.test(encoding) || (clockRate === 8000 && channels === "1"));
}

export function isTransportStream({ encoding }: Pick<TrackFormat, "encoding">): boolean {
  return /^MP2T/i.test(encoding);
}

/** Caps fields that a decoder takes from the description alone, since the packets do not repeat them. */
const OUT_OF_BAND = ["payload", "clock-rate", "encoding-params", "config", "configuration"];
const RAW_VIDEO = ["width", "height", "sampling", "depth"];

/** Whether a decoder that was set up for one list of tracks takes the other. */
export function decodesAlike(a: TrackFormat[], b: TrackFormat[]): boolean {
  const setUp = ({ encoding, fields }: TrackFormat): unknown[] => {
    // Opus is announced with two channels, however many it has.
    const names = encoding === "OPUS" ? ["payload"] : [...OUT_OF_BAND, ...(encoding === "RAW" ? RAW_VIDEO : [])];
    return [encoding, ...names.map((name) => fields.get(name))];
  };
  return JSON.stringify(a.map(setUp)) === JSON.stringify(b.map(setUp));
}
