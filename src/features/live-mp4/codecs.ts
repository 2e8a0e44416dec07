/** Which tracks go into live.mp4 as they are, given what its client says that it plays. */
import { encodingName } from "../../api/wording";
import type { FedTrack } from "../../core/delivery/live-feed";
import type { TrackFacts } from "../../core/streams/stream";
import type { Capabilities } from "../../core/streams/transcoding";
import { Refusal } from "../../platform/base/refusal";

/** By `encodingName`, the names that RFC 6381 gives them. */
const NAMES: Record<string, string[]> = {
  H264: ["avc1", "avc3"],
  H265: ["hvc1", "hev1"],
  AAC: ["mp4a"],
  OPUS: ["opus"],
};
/** The profiles that a name stands for by itself: 8-bit 4:2:0. */
const USUAL_PROFILES: Record<string, string[]> = { H264: ["42", "4d", "64"], H265: ["1"] };
const FIXES: Record<string, string> = {
  video: "videoconvert ! video/x-raw,format=I420 ! x264enc tune=zerolatency ! rtph264pay name=stream",
  audio: "audioconvert ! audioresample ! opusenc ! rtpopuspay name=stream",
};
const NO_B_FRAMES =
  "this player cannot keep up with live B-frames; turn them off in the encoder, as x264enc's tune=zerolatency does";

/** As the part of a codec's name after the first dot starts. Nothing where the caps do not tell. */
function profileOf({ encoding, fields }: TrackFacts): string | undefined {
  if (encoding === "H264") return fields.get("profile-level-id")?.slice(0, 2).toLowerCase();
  // general_profile_idc, in the fourth byte of the sequence parameter set.
  const byte = Buffer.from(fields.get("sprop-sps") ?? "", "base64")[3];
  return encoding === "H265" && byte !== undefined ? String(byte & 0x1f) : undefined;
}

function objectionTo(track: TrackFacts, stated: string[][] | undefined): string | undefined {
  const name = encodingName(track);
  const names = track.rtp ? NAMES[name.toUpperCase()] : undefined;
  const fix = `end the pipeline in "${FIXES[track.media] ?? FIXES.video}"`;
  if (!names) return `live.mp4 holds H.264, H.265, AAC and Opus, and not ${name}; ${fix}`;
  if (!stated) return undefined;
  const matching = stated.filter(([type = ""]) => names.includes(type));
  if (matching.length === 0) {
    return `this player does not take ${name}; ${name === "H264" ? "use another" : fix}`;
  }
  const profile = profileOf(track);
  const takes = (wanted: string): boolean =>
    USUAL_PROFILES[name]?.includes(wanted) || matching.some(([, details]) => details?.slice(0, 2) === wanted);
  if (profile && !takes(profile)) {
    const called = track.fields.get("profile") ?? profile;
    return `this player does not take profile ${called}; put "video/x-raw,format=I420 !" before the encoder`;
  }
  return track.gradual
    ? "a browser cannot join video that has intra refresh or open groups of pictures; turn that off in the encoder"
    : undefined;
}

/** `codecs` is a list such as `avc1,hvc1.2,opus`. Without one, the client takes all that the MP4 can hold. */
export function mp4Player(codecs: string | undefined, takesBFrames = true): Capabilities {
  const stated = codecs?.split(",").map((codec) => codec.trim().toLowerCase().split("."));
  const takes = (codec: string): boolean => stated?.some(([type = ""]) => NAMES[codec]?.includes(type)) ?? true;
  return {
    codecs: (["H264", "OPUS"] as const).filter(takes),
    objectionTo: (track) => objectionTo(track, stated) ?? (track.reordered && !takesBFrames ? NO_B_FRAMES : undefined),
  };
}

/** The first video and the first audio that it plays. Audio that it cannot play is left out; such video is a refusal. */
export function tracksFor(capabilities: Capabilities, offered: FedTrack[]): FedTrack[] {
  const playable = offered.filter(({ facts }) => !capabilities.objectionTo(facts));
  const chosen = ["video", "audio"].flatMap((media) => playable.find(({ facts }) => facts.media === media) ?? []);
  const lead = offered.find(({ facts }) => facts.media === "video") ?? offered[0];
  if (chosen[0] && (chosen[0].facts.media === "video" || lead?.facts.media !== "video")) return chosen;
  throw new Refusal("unplayable", (lead && capabilities.objectionTo(lead.facts)) ?? "the stream has no video or audio");
}
