/** Which tracks go into live.mp4 as they are, given what its client says that it plays. */

import { encodingName } from "../../api/wording";
import type { FedTrack } from "../../core/delivery/live-feed";
import type { TrackFacts } from "../../core/streams/stream";
import type { Capabilities } from "../../core/streams/transcoding";
import { advisedEnding, CODECS, codecOf, DEFAULT_CODECS, ENCODED_CODECS, labelsOf } from "../../media/codecs";
import { Refusal } from "../../platform/base/refusal";

const NO_B_FRAMES =
  "this player cannot keep up with live B-frames; turn them off in the encoder, as x264enc's tune=zerolatency does";

function objectionTo(track: TrackFacts, stated: string[][] | undefined): string | undefined {
  const name = encodingName(track);
  const codec = codecOf(track);
  const usual = DEFAULT_CODECS[track.media === "audio" ? "audio" : "video"];
  const fix = `end the pipeline in "${advisedEnding(usual)} name=stream"`;
  if (!codec?.liveMp4)
    return `live.mp4 holds ${labelsOf(CODECS.filter(({ liveMp4 }) => liveMp4))}, and not ${name}; ${fix}`;
  const { names } = codec.liveMp4;
  if (!stated) return undefined;
  const matching = stated.filter(([type = ""]) => names.includes(type));
  if (matching.length === 0) {
    return `this player does not take ${name}; ${codec === usual ? "use another" : fix}`;
  }
  const profile = codec.profiles?.of(track.fields);
  const takes = (wanted: string): boolean =>
    codec.profiles?.usual.includes(wanted) || matching.some(([, details]) => details?.slice(0, 2) === wanted);
  if (profile && !takes(profile)) {
    const called = track.fields.get("profile") ?? profile;
    return `this player does not take profile ${called}; put "video/x-raw,format=I420 !" before the encoder`;
  }
  return track.gradual
    ? "a browser cannot join video that has intra refresh or open groups of pictures; turn that off in the encoder"
    : undefined;
}

/** `codecs` is a list such as `avc1,hvc1.2,opus`. Without one, the client takes all that the MP4 can hold. */
export function mp4Capabilities(codecs: string | undefined, takesBFrames = true): Capabilities {
  const stated = codecs?.split(",").map((codec) => codec.trim().toLowerCase().split("."));
  const takes = (names: string[]): boolean => stated?.some(([type = ""]) => names.includes(type)) ?? true;
  return {
    codecs: ENCODED_CODECS.flatMap(({ name, liveMp4 }) => (liveMp4 && takes(liveMp4.names) ? name : [])),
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
