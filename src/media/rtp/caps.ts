/** What a track's caps, as GStreamer prints them, say about it. */
import { CODECS, codecNamed } from "../codecs";
import { BARE_MPEG_TS, MPEG_TS } from "../codecs/mpeg-ts";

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
    const encoding = type === "video/mpegts" ? BARE_MPEG_TS : type;
    return { caps, fields, media: type.split("/")[0] ?? "", encoding, rtp: false, clockRate: 0, keyed: false };
  }
  const payloadType = Number(fields.get("payload"));
  const encoding =
    fields.get("encoding-name") ?? CODECS.find(({ staticType }) => staticType === payloadType)?.name ?? "unknown";
  const keyFrames = codecNamed(encoding)?.keyFrames;
  return {
    caps,
    fields,
    media: fields.get("media") ?? "application",
    encoding,
    rtp: true,
    clockRate: Number(fields.get("clock-rate")) || 90_000,
    keyed: keyFrames !== undefined && !keyFrames.isJoinedAnywhere,
  };
}

export function channelsOf({ fields }: Pick<TrackFormat, "fields">): number {
  return Number(fields.get("encoding-params") ?? fields.get("channels")) || 1;
}

/** Whether it can go over WebRTC as it is, to a browser that offers its encoding. */
export function suitsWebRtc({ encoding, clockRate, fields }: TrackFormat): boolean {
  const channels = channelsOf({ fields });
  const webrtc = codecNamed(encoding)?.webrtc;
  return webrtc !== undefined && (webrtc.only?.fits(clockRate, channels) ?? true);
}

/** RFC 6597. */
export const isKlv = ({ encoding }: TrackFormat): boolean => encoding === "SMPTE336M";

export function isTransportStream({ encoding }: Pick<TrackFormat, "encoding">): boolean {
  return codecNamed(encoding) === MPEG_TS;
}

/** Caps fields that a decoder takes from the description alone, since the packets do not repeat them. */
const OUT_OF_BAND = ["payload", "clock-rate", "encoding-params", "config", "configuration"];

/** Whether a decoder that was set up for one list of tracks takes the other. */
export function decodesAlike(a: TrackFormat[], b: TrackFormat[]): boolean {
  const setUp = ({ encoding, fields }: TrackFormat): unknown[] => {
    const { sdp, setUpFields = [] } = codecNamed(encoding) ?? {};
    const announced = sdp?.channels ? new Map(fields).set("encoding-params", sdp.channels) : fields;
    return [encoding, ...[...OUT_OF_BAND, ...setUpFields].map((name) => announced.get(name))];
  };
  return JSON.stringify(a.map(setUp)) === JSON.stringify(b.map(setUp));
}
