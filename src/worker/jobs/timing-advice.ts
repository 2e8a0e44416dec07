/** What a trial, which runs off the clock, would hide: the things that go wrong once a track is paced by it. */

import { explainNoCaps } from "../../media/diagnose/explain";
import { NO_CAPS } from "../../media/rtp/caps";
import type { Problem } from "../../platform/base/errors";
import type { AssembledTrack } from "../assemble";
import { MAX_AHEAD_MS } from "../capture-clock";
import type { Observed } from "./trial";

export function adviseOnTiming(
  { element, silentCaps }: AssembledTrack,
  { format, aheadMs }: Observed,
  isPaced: boolean,
  fromFile: boolean,
): Problem[] {
  const { name } = element;
  if (format.caps === NO_CAPS) return [{ severity: "warning", message: explainNoCaps(name) }];
  if (isPaced && aheadMs !== undefined && aheadMs > MAX_AHEAD_MS) {
    const message =
      `the first timestamp from "${name}" lies ${Math.round(aheadMs / 1000)} s ahead, and the stream would wait that long. ` +
      "Its encoder or source stamps it wrongly: use another, or make this the only track of a live source";
    return [{ severity: "error", message }];
  }
  if (fromFile && aheadMs === undefined && !silentCaps) {
    const message =
      `the frames from "${name}" have no timestamps, so the file is sent as fast as it is read. ` +
      'Give its frame rate before the parser, as in "video/x-h264,framerate=30/1 ! h264parse"';
    return [{ severity: "warning", message }];
  }
  return [];
}
