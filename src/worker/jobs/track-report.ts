/** Describes a running track from its packets, its caps and its encoder. */

import { makesDatagrams } from "../../media/pipeline/tracks";
import { channelsOf, formatOf } from "../../media/rtp/caps";
import { structuresOf } from "../../platform/gst/caps";
import type { Element } from "../../platform/gst/element";
import type { AssembledTrack } from "../assemble";
import type { TrackReport } from "../protocol/jobs";
import { capsOf, encoderOf, lookAheadOf, mainInput, upstreamOf } from "../upstream";
import type { Observed } from "./trial";

/** The properties in which encoders take their key-frame interval, in frames. */
const KEY_DISTANCE = ["key-int-max", "keyframe-max-dist", "gop-size", "idrinterval", "keyframe-period"];
/** What x264 and x265 do when key-int-max is 0. */
const AUTOMATIC_KEY_DISTANCE = 250;

function keyDistanceOf(encoder: Element | undefined): number | undefined {
  const distance = Number(
    KEY_DISTANCE.map((name) => encoder?.property(name)?.get()).find((value) => value !== undefined),
  );
  if (distance === 0 && /^x26[45]enc$/.test(encoder?.factory ?? "")) return AUTOMATIC_KEY_DISTANCE;
  return distance > 0 ? distance : undefined;
}

const rounded = (value: number | undefined, digits: number): number | undefined =>
  value === undefined ? undefined : Number(value.toFixed(digits));

export function reportOn(track: AssembledTrack, { format, meter }: Observed): TrackReport {
  const packer = upstreamOf(track.element).findLast(({ factory }) => makesDatagrams(factory));
  const [media] = structuresOf((packer && mainInput(packer)?.caps) || track.sink.caps) ?? [];
  const isRelayedAudio = !packer && format.rtp && format.media === "audio";
  const field = (name: string): string | undefined => media?.fields.get(name)?.value.replace(/^"|"$|\\/g, "");
  const number = (name: string): number | undefined => Number(field(name)) || undefined;
  const isVideo = /^(video|image)\//.test(media?.type ?? "");
  const [frames = 0, seconds = 1] = (field("framerate") ?? "0").split("/").map(Number);
  const framerate = isVideo ? frames / seconds || meter?.framerate : undefined;
  const encoder = encoderOf(track);
  const distance = keyDistanceOf(encoder);
  const interval = meter?.keyFrameInterval ?? (distance && framerate ? distance / framerate : undefined);
  const lookAhead = lookAheadOf(encoder);
  // With a source that is not live, GStreamer reports no latency at all.
  const latency = Math.max((track.sink.upstream?.latency ?? 0) / 1000, lookAhead ?? 0);
  return {
    encoding: format.encoding,
    caps: formatOf(capsOf(track)).caps,
    codec: media?.type ?? format.encoding,
    profile: field("profile"),
    width: number("width"),
    height: number("height"),
    framerate: rounded(framerate, 2),
    sample_rate: isRelayedAudio ? format.clockRate : number("rate"),
    channels: isRelayedAudio ? channelsOf(format) : number("channels"),
    bitrate: rounded(meter?.bitrate, 0),
    key_frame_interval: rounded(interval, 2),
    key_frame_interval_over: format.keyed && !interval ? rounded(meter?.duration, 1) : undefined,
    b_frames: format.keyed ? meter?.reordered : undefined,
    intra_refresh: meter?.gradual || encoder?.property("intra-refresh")?.get() === true || undefined,
    latency: rounded(latency, 3),
    look_ahead: isVideo ? rounded(lookAhead, 3) : undefined,
  };
}
