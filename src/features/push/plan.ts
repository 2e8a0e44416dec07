/** What each protocol carries, and through which elements. */
import { encodingName } from "../../api/wording";
import type { TrackFormat } from "../../media/rtp/caps";
import { codecOf } from "../recording/plan";
import type { PushTarget } from "./config";

type Protocol = PushTarget["protocol"];

interface Plan {
  /** Its last element is named `sink`, and the one that takes the tracks `mux` if that is another. */
  ending: string;
  /** What the ending needs, from packages that may be missing. */
  factories: string[];
  /** By `encodingName`, what it carries as it is, with the elements that lead there. */
  carries: Record<string, string>;
}

const TO_AAC = "decodebin ! audioconvert ! audioresample ! avenc_aac ! aacparse";
const asTheyAre = (...names: string[]): Record<string, string> => Object.fromEntries(names.map((name) => [name, ""]));

export const PLANS: Record<Protocol, Plan> = {
  rtsp: {
    ending: "rtspclientsink name=sink protocols=tcp latency=0",
    factories: ["rtspclientsink"],
    carries: asTheyAre("H264", "H265", "VP8", "VP9", "JPEG", "AAC", "OPUS", "PCMU", "PCMA"),
  },
  srt: {
    // Seven packets are what one of SRT's datagrams holds.
    ending: "mpegtsmux name=mux alignment=7 ! srtsink name=sink sync=false async=false",
    factories: ["mpegtsmux", "srtsink"],
    carries: {
      H264: "h264parse config-interval=-1",
      H265: "h265parse config-interval=-1",
      ...asTheyAre("AAC", "OPUS"),
    },
  },
  rtmp: {
    ending: "flvmux name=mux streamable=true ! rtmp2sink name=sink sync=false async=false",
    factories: ["flvmux", "rtmp2sink"],
    carries: asTheyAre("H264", "AAC"),
  },
};

/** The elements between a track's frames and the ending. Nothing if the track cannot go this way. */
export function leadIn(protocol: Protocol, format: TrackFormat): string | undefined {
  if (!codecOf(format)) return undefined;
  return PLANS[protocol].carries[encodingName(format).toUpperCase()] ?? (format.media === "audio" ? TO_AAC : undefined);
}

export function objectionTo(protocol: Protocol, format: TrackFormat): string | undefined {
  if (leadIn(protocol, format) !== undefined) return undefined;
  const fix = format.media === "audio" ? "opusenc ! rtpopuspay" : "x264enc tune=zerolatency ! rtph264pay";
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
