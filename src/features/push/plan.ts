/** Which tracks each protocol takes, and through which elements. */
import { encodingName } from "../../api/wording";
import { codecOf, DEFAULT_CODECS } from "../../media/codecs";
import type { TrackFormat } from "../../media/rtp/caps";
import type { PushTarget } from "./config";

type Protocol = PushTarget["protocol"];

interface Plan {
  /** Its last element is named `sink`, and the one that takes the tracks `mux` if that is another. */
  ending: string;
  /** What the ending needs, from packages that may be missing. */
  factories: string[];
}

const TO_AAC = "decodebin ! audioconvert ! audioresample ! avenc_aac ! aacparse";

export const PLANS: Record<Protocol, Plan> = {
  rtsp: {
    // MediaMTX waits a second for each track of a client that calls itself GStreamer.
    ending: "rtspclientsink name=sink protocols=tcp latency=0 user-agent=ros3d-stream",
    factories: ["rtspclientsink"],
  },
  srt: {
    // Seven packets are what one of SRT's datagrams holds.
    ending: "mpegtsmux name=mux alignment=7 ! identity name=pacer ! srtsink name=sink sync=false async=false",
    factories: ["mpegtsmux", "srtsink"],
  },
  rtmp: {
    ending: "flvmux name=mux streamable=true ! rtmp2sink name=sink sync=false async=false",
    factories: ["flvmux", "rtmp2sink"],
  },
};

/** The elements between a track's frames and the ending. Nothing if the track cannot go this way. */
export function leadIn(protocol: Protocol, format: TrackFormat): string | undefined {
  const codec = codecOf(format);
  if (!codec?.depayloader) return undefined;
  return codec.carriers[protocol] ?? (format.media === "audio" ? TO_AAC : undefined);
}

export function objectionTo(protocol: Protocol, format: TrackFormat): string | undefined {
  if (leadIn(protocol, format) !== undefined) return undefined;
  const { encoding, payloader } = DEFAULT_CODECS[format.media === "audio" ? "audio" : "video"];
  const fix = `${encoding.advised} ! ${payloader}`;
  return `a push by ${protocol.toUpperCase()} cannot carry ${encodingName(format)}; end the pipeline in "${fix}"`;
}

/** The places of the first video and the first audio that it carries, or why the stream cannot go without its video. */
export function pushedTracks(protocol: Protocol, formats: TrackFormat[]): number[] | string {
  const firstOf = (media: string): number =>
    formats.findIndex((format) => format.media === media && !objectionTo(protocol, format));
  const video = formats.find(({ media }) => media === "video");
  const chosen = [firstOf("video"), firstOf("audio")].filter((index) => index >= 0);
  if (video ? firstOf("video") >= 0 : chosen.length > 0) return chosen;
  const lead = video ?? formats[0];
  return (lead && objectionTo(protocol, lead)) ?? "the stream has no video or audio";
}
