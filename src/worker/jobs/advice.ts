/** What viewers will not like about a track that does run, each with its fix. */

import { encodingName } from "../../api/wording";
import { CODECS, codecNamed, ENCODED_CODECS, labelsOf } from "../../media/codecs";
import { endingFor } from "../../media/diagnose/bridges";
import { wordsOf } from "../../media/diagnose/properties";
import { formatOf, isTransportStream, suitsWebRtc } from "../../media/rtp/caps";
import { displayOf, orientationWarning } from "../../media/rtp/display";
import type { Problem } from "../../platform/base/errors";
import type { Element } from "../../platform/gst/element";
import type { TrackReport } from "../protocol/jobs";
import type { StreamSettings } from "../protocol/settings";

const RICH_PROFILE = /4:4:4|4:2:2|444|422|^high-10|^[123]$/;
const NOTICEABLE_DELAY_S = 0.1;

type Transcode = StreamSettings["transcode"];

/** What becomes of a browser that cannot play the track as it is. */
function fateOfBrowsers(transcode: Transcode): string {
  return transcode === "auto"
    ? "it is converted on demand for a browser, at a cost in CPU"
    : 'with "transcode = off" it is not converted for a browser';
}

/** The first of `settings` that the encoder has and is not set to, as advice. */
function fixFor(encoder: Element | undefined, settings: string[]): string {
  const fits = (setting: string): boolean => {
    const [name = "", value = ""] = setting.split("=");
    const property = encoder?.property(name);
    if (!property || String(property.get()).split("+").includes(value)) return false;
    return wordsOf(property)?.includes(value) ?? true;
  };
  const setting = settings.find(fits);
  if (setting) return `set ${setting} on ${encoder?.factory}`;
  return encoder ? `turn that off on ${encoder.factory}` : "turn that off at the source, or encode it again";
}

function payloaderAdvice({ encoding, caps }: TrackReport): Problem[] {
  const ending = /^(video|audio|image)\//.test(encoding) && endingFor(caps);
  if (!ending) return [];
  const message =
    `the track is bare ${encoding} with no payloader: RTP players cannot read it, and a frame over 64 KB stops it. ` +
    `End the pipeline in "! ${ending} name=stream"`;
  // Frames of these outgrow a datagram, and no player takes them bare.
  const isUnplayable = CODECS.some((codec) => codec.caps === encoding && codec.keyFrames);
  return [{ severity: isUnplayable ? "error" : "warning", message }];
}

function formatAdvice(track: TrackReport, transcode: Transcode): Problem[] {
  const format = formatOf(track.caps);
  if (suitsWebRtc(format) || track.encoding.includes("/") || !["video", "audio"].includes(format.media)) return [];
  const only = codecNamed(track.encoding)?.webrtc?.only;
  const name = only ? `${track.encoding} that is not ${only.label}` : encodingName(track);
  const advised = ENCODED_CODECS.filter(({ media, webrtc }) => media === format.media && webrtc);
  const [what, fix] = isTransportStream(track)
    ? ["MPEG-TS", "give the video and the audio a payloader each"]
    : [name, `use ${labelsOf(advised, "or")}`];
  const message = `browsers do not play ${what} over WebRTC, and ${fateOfBrowsers(transcode)}; to avoid that, ${fix}`;
  return [{ severity: "info", message }];
}

export function adviseOn(track: TrackReport, encoder: Element | undefined, transcode: Transcode): Problem[] {
  const { encoding, profile, codec, look_ahead = 0, framerate = 30 } = track;
  const problems = payloaderAdvice(track);
  const warn = (message: string): number => problems.push({ severity: "warning", message });
  const fate = fateOfBrowsers(transcode);
  if (codec.startsWith("video/x-") && RICH_PROFILE.test(profile ?? "")) {
    const fix = encoder
      ? `put "videoconvert ! video/x-raw,format=I420 !" before ${encoder.factory}`
      : "encode it again";
    warn(
      `phones and many browsers play 8-bit 4:2:0, and not 4:4:4, 4:2:2 or 10 bits as in profile ${profile}, and ${fate}; ${fix}`,
    );
  }
  const pastLimit = codecNamed(encoding)?.warningFor?.(track);
  if (pastLimit) warn(pastLimit);
  const turned = orientationWarning(displayOf(formatOf(track.caps).fields));
  if (turned) warn(turned);
  if (track.b_frames) {
    const fix = fixFor(encoder, ["tune=zerolatency", "bframes=0", "b-frames=0", "max-bframes=0", "num-B-Frames=0"]);
    warn(`the video has B-frames, which add delay and which browsers cannot play over WebRTC, and ${fate}; ${fix}`);
  }
  if (track.intra_refresh && codecNamed(encoding)?.keyFrames?.isGradual) {
    const fix = fixFor(encoder, ["intra-refresh=false"]);
    warn(
      `the video has intra refresh or open groups of pictures, so browsers find no IDR frame to join at, and ${fate}; ${fix}`,
    );
  }
  if (look_ahead > NOTICEABLE_DELAY_S && look_ahead * framerate > 2) {
    const fix = fixFor(encoder, ["tune=zerolatency", "lag-in-frames=0", "rc-lookahead=0", "zerolatency=true"]);
    warn(`the encoder's look-ahead delays the video by ${Math.round(look_ahead * 1000)} ms; ${fix}`);
  }
  return [...problems, ...formatAdvice(track, transcode)];
}
