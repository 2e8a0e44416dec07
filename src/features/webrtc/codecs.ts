/**
 * Which of a browser's codecs fits a track. Where none does, the objection is both a refusal's message and the reason for
 * a conversion, so it says what is in the way and how the pipeline could change that, and not what happens next.
 */
import { encodingName } from "../../api/wording";
import type { TrackFacts } from "../../core/streams/stream";
import { advisedEnding, CODECS, codecNamed, DEFAULT_CODECS, ENCODED_CODECS, labelsOf } from "../../media/codecs";
import { isTransportStream, suitsWebRtc } from "../../media/rtp/caps";

export interface Codec {
  payloadType: number;
  name: string;
  /** `NAME/RATE[/CHANNELS]` */
  rtpMap: string;
  parameters: string;
}

const PLAIN_COLOUR = 'put "videoconvert ! video/x-raw,format=I420 !" before the encoder';
const NO_B_FRAMES = "turn B-frames off in the encoder, as x264enc's tune=zerolatency does";

/** A browser starts only at an IDR frame. One that was there for the first can play on, so this is no reason to refuse. */
export const GRADUAL =
  "browsers cannot join H264 that has intra refresh or open groups of pictures in the place of IDR frames; " +
  "to avoid that, turn them off in the encoder, as x264enc's intra-refresh=false does";

function objection(faults: [fault: string, fix: string][]): string {
  const [what, how] = [0, 1].map((column) => faults.map((fault) => fault[column]).join(", and "));
  return `${what}; to avoid that, ${how}`;
}

/** To an encoding that this browser does take. */
function otherEncoding({ media }: TrackFacts, offered: Codec[]): string {
  const usual = DEFAULT_CODECS[media === "audio" ? "audio" : "video"];
  const codec = ENCODED_CODECS.find((each) => each.media === media && offered.some(({ name }) => name === each.name));
  return `encode the ${media} with "${advisedEnding(codec ?? usual)}"`;
}

function foreignFormat(track: TrackFacts, offered: Codec[]): [fault: string, fix: string] {
  const fix = otherEncoding(track, offered);
  if (isTransportStream(track)) {
    return ["WebRTC does not carry MPEG-TS", "give the video and the audio a payloader each, such as rtph264pay"];
  }
  if (!track.rtp) return [`WebRTC does not carry bare ${track.encoding}`, fix];
  const only = codecNamed(track.encoding)?.webrtc?.only;
  if (only) return [`WebRTC carries ${track.encoding} only as ${only.label}`, fix];
  const carried = labelsOf(CODECS.filter(({ webrtc }) => webrtc));
  return [`browsers get ${carried} over WebRTC, and not ${encodingName(track)}`, fix];
}

function parametersOf({ parameters }: Codec): Map<string, string> {
  const pairs = parameters.toLowerCase().matchAll(/(?:^|[; ])([\w-]+)=(\w+)/g);
  return new Map(Array.from(pairs, ([, name = "", value = ""]) => [name, value]));
}

/** The offered codec that fits the track, or the objection. */
export function fit(track: TrackFacts, offered: Codec[]): Codec | string {
  const { encoding, fields, reordered } = track;
  if (!suitsWebRtc(track)) return objection([foreignFormat(track, offered)]);
  const named = offered.filter(({ name }) => name === encoding);
  if (named.length === 0)
    return objection([[`this browser does not offer ${encoding}`, otherEncoding(track, offered)]]);
  const { profiles, webrtc, mayHaveBFrames } = codecNamed(encoding) ?? {};
  const profile = profiles?.of(fields);
  const preferred = named.filter((codec) => webrtc?.prefers?.(parametersOf(codec)) ?? true);
  const same = preferred.find((codec) => profiles?.of(parametersOf(codec)) === profile);
  const codec = same ?? (profiles?.usual.includes(profile ?? "") ? (preferred[0] ?? named[0]) : undefined);
  const faults: [string, string][] = [];
  const label = profiles?.labels?.[profile ?? ""] ?? fields.get("profile") ?? profile;
  if (!codec) faults.push([`this browser does not offer ${encoding} in profile ${label}`, PLAIN_COLOUR]);
  if (reordered && mayHaveBFrames) faults.push(["browsers cannot play B-frames over WebRTC", NO_B_FRAMES]);
  return codec && faults.length === 0 ? codec : objection(faults);
}
