/** Turns a pipeline into the arguments of gst-launch-1.0, by its text alone. */

import { type ListedElement, listElements } from "../../media/pipeline/elements";
import { isSink } from "../../media/pipeline/sinks";
import { chooseTracks, sendingDefaults } from "../../media/pipeline/tracks";
import { UserError } from "../../platform/base/errors";
import type { Target } from "../../platform/libc/target";
import { MAX_TRACKS } from "../../worker/protocol/messages";

/** The elements that we add are named this, with their track's number. */
export const SINK_NAME = "ros3d_sink";
export const PULSE_NAME = "ros3d_pulse";

export type TrackTarget = Target & { track: number };

export function tracksIn(elements: ListedElement[]): ListedElement[] {
  const tracks = chooseTracks(elements);
  if (tracks.length === 0 || tracks.length > MAX_TRACKS) {
    throw new UserError(`a stream needs 1 to ${MAX_TRACKS} tracks: end it as in "… ! rtph264pay name=stream"`);
  }
  return tracks;
}

function ownSink({ address, port, multicast }: Target): string {
  const link = multicast?.interface ? ` multicast-iface="${multicast.interface.replace(/["\\]/g, "")}"` : "";
  const settings = multicast ? ` auto-multicast=false ttl-mc=${multicast.ttl}${link}` : "";
  return `udpsink async=false sync=false host="${address}" port=${port}${settings}`;
}

/**
 * multiudpsink cuts each of its `clients` at the first colon, and its multicast interface binds them all. IPv6 and
 * multicast targets therefore get sinks of their own.
 */
function sinksFor(track: number, targets: TrackTarget[]): string {
  const { shared = [], apart = [] } = Object.groupBy(
    targets.filter((target) => target.track === track),
    ({ address, multicast }) => (multicast || address.includes(":") ? "apart" : "shared"),
  );
  const clients = shared.map(({ address, port }) => `${address}:${port}`).join(",");
  const tee = `${SINK_NAME}_tee${track}`;
  return [
    `tee name=${tee} ! multiudpsink name=${SINK_NAME}${track}${clients && ` clients=${clients}`}`,
    ...apart.map((target) => `${tee}. ! ${ownSink(target)}`),
  ].join(" ");
}

/** Without `targets` it is a probe, in which fakesinks stand in for the pipeline's own sinks. */
export function launchArguments(pipeline: string, targets: TrackTarget[] | undefined): string[] {
  const elements = listElements(pipeline);
  const tracks = tracksIn(elements);
  const nameOf = (element: ListedElement): string => element.name ?? "stream";
  let text = pipeline;
  for (const element of elements.toReversed()) {
    const added: Record<string, string | number> = sendingDefaults(element.factory, element.properties);
    // With -1, rtph264pay repeats them between a key frame's slices, which ffmpeg takes for separate frames.
    if (added["config-interval"]) added["config-interval"] = 1;
    if (tracks.includes(element) && !element.name) added.name = nameOf(element);
    const settings = Object.entries(added).map((setting) => ` ${setting.join("=")}`);
    const own =
      !targets && isSink(element.factory)
        ? `fakesink async=false${element.name ? ` name=${element.name}` : ""}`
        : text.slice(element.start, element.end) + settings.join("");
    text = text.slice(0, element.start) + own + text.slice(element.end);
  }
  for (const [track, element] of tracks.entries()) {
    // progressreport prints a line a second while buffers pass, which is all that tells a stall.
    text += ` ${nameOf(element)}. ! progressreport name=${PULSE_NAME}${track} update-freq=1 do-query=false`;
    text += ` ! ${sinksFor(track, targets ?? [])}`;
  }
  // gst-launch escapes the spaces inside an argument, so each word has to be one.
  return text.match(/(?:"(?:\\.|[^"\\])*"|\\.|\S)+/gs) ?? [];
}
