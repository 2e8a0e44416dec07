/** Makes a stream of a bare URL: its first video and its first audio, neither encoded again where RTP can carry them. */

import { FIRST_DYNAMIC_TYPE } from "../../media/rtp/packet";
import { UserError } from "../../platform/base/errors";
import { AppSink } from "../../platform/gst/appsink";
import { canIntersect } from "../../platform/gst/caps";
import { syncStateWithParent } from "../../platform/gst/dynamic";
import type { Element, Pad } from "../../platform/gst/element";
import type { Assembled, AssembledTrack } from "../assemble";
import type { CameraAudio, Connected } from "./connect";
import { type Connection, capsAt, type SourceTrack } from "./connection";
import { chainFor, elementsOf, mediaOf } from "./formats";
import { JpegMender } from "./jpeg-mender";

/** Puts the elements behind `from`, and a sink behind them. They start when the connection's users start it. */
function extend(connection: Connection, from: Element, chain: Element[], unblock: () => void): AppSink {
  const sink = AppSink.create().configure(connection.isLive ? { sync: false, async: false } : {});
  const added = [...chain, sink];
  for (const element of added) from.parent?.add(element);
  for (const [place, element] of chain.entries()) element.link(added[place + 1] as Element);
  connection.whenStarted(() => {
    for (const element of added.toReversed()) syncStateWithParent(element);
    // Only now, since `from` would stop for good at an element that has not started.
    from.sourcePads[0]?.linkUnchecked(added[0]?.sinkPads[0] as Pad);
    unblock();
  });
  return sink;
}

/** Returns the reason where the track cannot be passed on. */
function attach(
  connection: Connection,
  source: SourceTrack,
  index: number,
  warnings: string[],
): AssembledTrack | string {
  const cameAsRtp = connection.elements.some(({ factory }) => factory === "appsrc");
  const plan = chainFor(capsAt(source), cameAsRtp);
  if ("obstacle" in plan) return plan.obstacle;
  const chain = elementsOf(plan.chain);
  const [first] = chain as [Element];
  if (!canIntersect(capsAt(source), first.sinkPads[0]?.possibleCaps ?? ""))
    return `${first.factory} does not take ${capsAt(source)}`;
  const payloader = (chain.at(-1) as Element).configure({ name: `pay${index}` });
  if (Number(payloader.property("pt")?.get()) >= FIRST_DYNAMIC_TYPE)
    payloader.configure({ pt: FIRST_DYNAMIC_TYPE + index });
  const sink = extend(connection, source.queue, chain, source.unblock);
  const gate = chain.find(({ factory }) => factory === "identity");
  if (gate) connection.attendants.push(new JpegMender(gate));
  if (plan.warning) warnings.push(plan.warning);
  return { element: payloader, payloader, sink };
}

function attachCameraAudio(connection: Connection, audio: CameraAudio, isAlone: boolean): AssembledTrack {
  const { last, isPayloader, caps, unblock } = audio;
  const sink = extend(connection, last, [], unblock);
  return { element: last, payloader: isPayloader ? last : undefined, sink, silentCaps: isAlone ? undefined : caps };
}

export function assembleUrl({ connection, audio }: Connected): Assembled {
  const { sourceTracks } = connection;
  const tracks: AssembledTrack[] = [];
  const unused = new Set(sourceTracks);
  const warnings: string[] = [];
  for (const media of audio ? ["video"] : ["video", "audio"]) {
    const source = sourceTracks.find((each) => mediaOf(capsAt(each)) === media);
    if (!source) continue;
    const track = attach(connection, source, tracks.length, warnings);
    if (typeof track !== "string") {
      tracks.push(track);
      unused.delete(source);
    } else if (media === "audio") warnings.push(`its audio is left out: ${track}`);
    else {
      const fix = "URL ! decodebin ! videoconvert ! x264enc tune=zerolatency ! rtph264pay";
      throw new UserError(`its video cannot be passed on as it is: ${track}. Encode it: ${fix}`);
    }
  }
  if (audio) tracks.push(attachCameraAudio(connection, audio, tracks.length === 0));
  if (tracks.length === 0) throw new UserError(warnings[0] ?? "this URL has neither video nor audio");
  // They stay blocked, and must not hold up the others.
  for (const { queue } of unused) queue.configure({ leaky: "downstream" });
  const hasMedia = new Set(sourceTracks.map((source) => mediaOf(capsAt(source))));
  return {
    pipeline: connection,
    tracks,
    elements: connection.elements.filter(({ factory }) => factory !== "appsink"),
    sideBranches: [],
    attendants: connection.attendants,
    warnings() {
      const late = [...unused].map((source) => mediaOf(capsAt(source))).find((media) => media && !hasMedia.has(media));
      return [
        ...warnings,
        ...connection.unreadable,
        ...connection.attendants.flatMap(({ warning }) => warning ?? []),
        ...(late ? [`its ${late} began seconds after the rest, and is left out until the next start`] : []),
      ];
    },
  };
}
