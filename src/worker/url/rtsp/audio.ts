/** What becomes of a camera's audio. */
import { encodingName } from "../../../api/wording";
import { formatFor, type OfferedTrack } from "../../../media/camera/description";
import { codecOf } from "../../../media/codecs";
import { canIntersect } from "../../../platform/gst/caps";
import { Factory } from "../../../platform/gst/registry";

/** `isDecoded` where it has no descriptor, and is sent as 16-bit PCM. */
export type AudioPlan = { track: OfferedTrack; isDecoded: boolean } | { omission: string };

const takes = (factory: Factory, caps: string): boolean =>
  factory.inputs.some((input) => canIntersect(input.caps, caps));

function hasDecoderFor(caps: string): boolean {
  const ranked = Factory.all().filter(({ rank }) => rank > 0);
  const depayloader = ranked.find((factory) => factory.klass.includes("Depayloader") && takes(factory, caps));
  const frames = depayloader?.outputs[0]?.caps;
  if (!frames) return false;
  return (
    frames.startsWith("audio/x-raw") ||
    ranked.some((factory) => /Decoder.*Audio|Audio.*Decoder/.test(factory.klass) && takes(factory, frames))
  );
}

function planFor(track: OfferedTrack): AudioPlan {
  const codec = codecOf(track);
  if (!track.encoding) return { omission: "its audio is left out: the camera does not say what codec it is" };
  const leftOut = (reason: string): AudioPlan => ({
    omission: `its ${encodingName(formatFor(track))} audio is left out: ${reason}`,
  });
  const fault = codec?.completeFields?.(track.fields, track.clockRate, track.channels);
  if (fault) return leftOut(fault);
  const { caps } = formatFor(track);
  if (!codec) return hasDecoderFor(caps) ? { track, isDecoded: true } : leftOut("no installed plugin reads it");
  const depayloader = Factory.find(codec.depayloader?.split(" ")[0] ?? "");
  return !depayloader || takes(depayloader, caps)
    ? { track, isDecoded: false }
    : leftOut(`RTP has no such form of it, at ${track.clockRate} Hz`);
}

/** The first track that can be carried, or else why the first cannot. */
export function planAudio(tracks: OfferedTrack[]): AudioPlan | undefined {
  const plans = tracks.map(planFor);
  return plans.find((plan) => "track" in plan) ?? plans[0];
}
