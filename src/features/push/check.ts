/** What `check` says of `push`. It calls no server, where a trial would go on air. */

import { AUTO_RENDITION } from "../../api/constants";
import { encodingName } from "../../api/wording";
import type { Config, StreamConfig } from "../../core/config/config";
import type { Trial } from "../../core/feature";
import { DEFAULT_CODECS } from "../../media/codecs";
import { packageOf } from "../../media/diagnose/packages";
import { formatOf } from "../../media/rtp/caps";
import { type Problem, UserError } from "../../platform/base/errors";
import { runJob } from "../../worker/protocol/job";
import { sourceTrackOf } from "../../worker/protocol/renditions";
import type { PushTarget } from "./config";
import { objectionTo, PLANS, pushedTracks } from "./plan";

const LISTING_TIMEOUT_MS = 30_000;
const MAX_KEY_INTERVAL_S = 4;

function checkTracks({ protocol, rendition }: PushTarget, stream: StreamConfig, found: Trial): Problem[] {
  const formats = found.tracks.map(({ caps }) => formatOf(caps));
  const own = found.renditions.find(({ name }) => name === rendition);
  const isEncodedAnew = rendition === AUTO_RENDITION && sourceTrackOf(formats, "video") >= 0;
  const encoding = isEncodedAnew ? DEFAULT_CODECS.video.name : own?.encoding;
  const video = encoding && formatOf(`application/x-rtp,media=video,clock-rate=90000,encoding-name=${encoding}`);
  const offered = video ? [video, ...formats.filter(({ media }) => media !== "video")] : formats;
  const chosen = pushedTracks(protocol, offered);
  if (typeof chosen === "string") {
    return stream.transcode === "auto" && offered.some(({ media }) => media === "video")
      ? [{ severity: "warning", message: `the video is converted all the time, as ${chosen}` }]
      : [{ severity: "error", message: chosen }];
  }
  return offered.flatMap((format, index): Problem[] => {
    const reason = objectionTo(protocol, format) ?? "it takes one video and one audio track";
    return chosen.includes(index)
      ? []
      : [{ severity: "warning", message: `${encodingName(format)} is left out: ${reason}` }];
  });
}

/** A rendition has a key frame every two seconds, and so has a conversion. */
function checkKeyFrames({ protocol, rendition }: PushTarget, { tracks }: Trial): Problem[] {
  const video = tracks.find(({ caps }) => formatOf(caps).media === "video");
  if (protocol !== "rtmp" || rendition || !video || objectionTo(protocol, formatOf(video.caps))) return [];
  const { key_frame_interval: interval, key_frame_interval_over: least = 0 } = video;
  if ((interval ?? least) <= MAX_KEY_INTERVAL_S) return [];
  const message =
    `key frames are ${interval ?? `over ${least}`} s apart, and services such as YouTube want at most ${MAX_KEY_INTERVAL_S} s; ` +
    "set the encoder or camera to 2 s, or push a rendition";
  return [{ severity: "warning", message }];
}

export async function checkStream(
  stream: StreamConfig,
  { main }: Config,
  found: Trial,
  gstFlags: string[],
): Promise<Problem[]> {
  if (stream.push.length === 0) return [];
  if (main.engine === "gst-launch") {
    return [{ severity: "error", message: 'the gst-launch engine has no push; set "engine = native"' }];
  }
  let installed: string[];
  try {
    installed = await runJob("names", {}, { timeoutMs: LISTING_TIMEOUT_MS, gstFlags });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return [{ severity: "error", message: `push: ${error.message}` }];
  }
  return stream.push.flatMap((target) => {
    const missing = PLANS[target.protocol].factories.filter((factory) => !installed.includes(factory));
    const problems: Problem[] = [
      ...missing.map((name): Problem => ({ severity: "error", message: `no ${name}; install ${packageOf(name)}` })),
      ...(found.tracks.length > 0 ? checkTracks(target, stream, found) : []),
      ...checkKeyFrames(target, found),
      { severity: "info", message: 'the server was not called; "status" shows whether the daemon reaches it' },
    ];
    return problems.map(({ severity, message }) => ({ severity, message: `push to ${target.shown}: ${message}` }));
  });
}
