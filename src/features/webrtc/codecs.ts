/**
 * Which of a browser's codecs fits a track. Where none does, the objection is both a refusal's message and the reason for
 * a conversion, so it says what is in the way and how the pipeline could change that, and not what happens next.
 */
import { encodingName } from "../../api/wording";
import type { TrackFacts } from "../../core/streams/stream";
import { isTransportStream, suitsWebRtc } from "../../media/rtp/caps";
import { profileParameterOf } from "../../media/rtp/profile";

export interface Codec {
  payloadType: number;
  name: string;
  /** `NAME/RATE[/CHANNELS]` */
  rtpMap: string;
  parameters: string;
}

/** H.264's profile_idc for Baseline, Main and High. Browsers decode all three, whichever of them they offer. */
const COMMON_PROFILES = ["42", "4d", "64"];
const RICH_PROFILES: Record<string, string> = { "6e": "High 10", "7a": "High 4:2:2", f4: "High 4:4:4" };
const TO_I420 = "videoconvert ! video/x-raw,format=I420 !";
const ENDINGS = {
  H264: `${TO_I420} x264enc tune=zerolatency ! rtph264pay`,
  VP8: `${TO_I420} vp8enc deadline=1 ! rtpvp8pay`,
  OPUS: "audioconvert ! audioresample ! opusenc ! rtpopuspay",
};
const PLAIN_COLOUR = `put "${TO_I420}" before the encoder`;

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
  const offers = (codec: string): boolean => offered.some(({ name }) => name === codec);
  const video = offers("VP8") && !offers("H264") ? "VP8" : "H264";
  return `encode the ${media} with "${ENDINGS[media === "audio" ? "OPUS" : video]}"`;
}

function foreignFormat(track: TrackFacts, offered: Codec[]): [fault: string, fix: string] {
  const fix = otherEncoding(track, offered);
  if (isTransportStream(track)) {
    return ["WebRTC does not carry MPEG-TS", "give the video and the audio a payloader each, such as rtph264pay"];
  }
  if (!track.rtp) return [`WebRTC does not carry bare ${track.encoding}`, fix];
  if (/^PCM[AU]$/.test(track.encoding)) return [`WebRTC carries ${track.encoding} only as 8 kHz mono`, fix];
  return [`browsers get H264, VP8, VP9, AV1, Opus and G.711 over WebRTC, and not ${encodingName(track)}`, fix];
}

function parameterOf({ parameters }: Codec, name: string): string | undefined {
  return parameters.match(new RegExp(`(?:^|[; ])${name}=(\\w+)`, "i"))?.[1]?.toLowerCase();
}

function fitH264({ fields, reordered }: TrackFacts, named: Codec[]): Codec | string {
  const profileIn = (id = "42"): string => id.slice(0, 2).toLowerCase();
  const profile = profileIn(fields.get("profile-level-id"));
  const fragmented = named.filter((codec) => parameterOf(codec, "packetization-mode") === "1");
  const same = fragmented.find((codec) => profileIn(parameterOf(codec, "profile-level-id")) === profile);
  const codec = same ?? (COMMON_PROFILES.includes(profile) ? (fragmented[0] ?? named[0]) : undefined);
  if (codec && !reordered) return codec;
  const faults: [string, string][] = [];
  const label = RICH_PROFILES[profile] ?? fields.get("profile") ?? profile;
  if (!codec) faults.push([`this browser does not offer H264 in profile ${label}`, PLAIN_COLOUR]);
  if (reordered) {
    const fix = "turn B-frames off in the encoder, as x264enc's tune=zerolatency does";
    faults.push(["browsers cannot play B-frames over WebRTC", fix]);
  }
  return objection(faults);
}

/** The offered codec that fits the track, or the objection. */
export function fit(track: TrackFacts, offered: Codec[]): Codec | string {
  const { encoding, fields } = track;
  if (!suitsWebRtc(track)) return objection([foreignFormat(track, offered)]);
  const named = offered.filter(({ name }) => name === encoding);
  const [first] = named;
  if (!first) return objection([[`this browser does not offer ${encoding}`, otherEncoding(track, offered)]]);
  if (encoding === "H264") return fitH264(track, named);
  const parameter = profileParameterOf(encoding);
  if (!parameter) return first;
  const profile = fields.get(parameter) ?? "0";
  const same = named.find((codec) => (parameterOf(codec, parameter) ?? "0") === profile);
  return same ?? objection([[`this browser does not offer ${encoding} in profile ${profile}`, PLAIN_COLOUR]]);
}
