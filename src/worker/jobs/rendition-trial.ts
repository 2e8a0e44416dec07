/** Runs a stream's renditions as the daemon would, all at once, with fakesinks in the place of the pipeline's own sinks. */

import { BusWatch } from "../../media/diagnose/bus";
import { formatOf } from "../../media/rtp/caps";
import { replayBudget } from "../../media/rtp/fanout";
import { NUMBERING_SLOTS } from "../../media/rtp/numbering";
import { UserError } from "../../platform/base/errors";
import type { Element } from "../../platform/gst/element";
import { Wakeup } from "../../platform/libc/descriptors";
import { PollSet } from "../../platform/libc/poll";
import { type Assembled, assemble } from "../assemble";
import { attend } from "../attendant";
import { CaptureClock } from "../capture-clock";
import { bitrateOf } from "../controls";
import { withTrialSource } from "../open";
import type { JobInput, RenditionFindings } from "../protocol/jobs";
import { MAX_TRACK_NUMBERS, MAX_TRACKS } from "../protocol/messages";
import { dropsTooMany, type RenditionEvent, recipeOf } from "../protocol/renditions";
import type { RenditionSettings } from "../protocol/settings";
import { INPUT } from "../renditions/plan";
import { Renditions } from "../renditions/renditions";
import { TrackRing } from "../track-ring";

const POLL_INTERVAL_MS = 20;
/** How long they are watched once all of them play. */
const WATCH_MS = 1000;

/** Builds a rendition's own pipeline. Returns its encoder's bitrate in kbit/s, if it has one. */
export function assembleRendition({ name, origin, pipeline }: RenditionSettings): number | undefined {
  let elements: Element[];
  try {
    ({ elements } = assemble(`${INPUT} ! videoconvert ! ${pipeline}`, { dryRun: true }));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(error.message.replace(/^/gm, () => `rendition "${name}" (${origin}): `));
  }
  return bitrateOf(elements)?.get();
}

async function run(
  { pipeline, tracks: ends, attendants }: Assembled,
  configs: RenditionSettings[],
  timeoutSeconds: number,
): Promise<RenditionEvent[][]> {
  const wakeup = new Wakeup();
  const clock = new CaptureClock(pipeline);
  const rings = { records: new Float64Array(MAX_TRACK_NUMBERS * NUMBERING_SLOTS), budget: replayBudget() };
  const tracks = ends.map((end, index) => {
    end.sink.wakeOnSample(wakeup.signal, wakeup.descriptor);
    return new TrackRing(index, rings).connect(end, clock);
  });
  const events = configs.map((): RenditionEvent[] => []);
  const renditions = new Renditions(
    { ends, fanouts: tracks.map(({ fanout }) => fanout), clock, wakeup, rings },
    (track, event) => events[track - MAX_TRACKS]?.push(event),
  );
  for (const [index, config] of configs.entries())
    renditions.set(MAX_TRACKS + index, recipeOf(config), performance.now());
  const bus = new BusWatch(pipeline);
  bus.start();
  const polled = new PollSet();
  for (const each of [wakeup.descriptor, ...attendants.flatMap(({ descriptors }) => descriptors)])
    polled.add(each, "read");
  let deadline = performance.now() + timeoutSeconds * 1000;
  for (let now = performance.now(); now < deadline; now = performance.now()) {
    bus.check();
    for (const track of tracks) track.pull(now);
    for (const { fanout } of tracks) fanout.pump(now);
    renditions.advance(now);
    if (bus.ended || events.every(({ length }) => length > 0)) deadline = Math.min(deadline, now + WATCH_MS);
    polled.wait(POLL_INTERVAL_MS);
    wakeup.clear();
    await attend(attendants, 0);
  }
  renditions.report(performance.now());
  return events;
}

export async function examineRenditions(input: JobInput<"renditions">): Promise<RenditionFindings> {
  const { renditions: configs, timeoutSeconds } = input;
  const findings: RenditionFindings = { renditions: [], problems: [] };
  const all = await withTrialSource(input, (assembled) => run(assembled, configs, timeoutSeconds));
  for (const [index, events] of all.entries()) {
    const { name, height } = configs[index] as RenditionSettings;
    const say = (severity: "error" | "warning" | "info", text: string): number =>
      findings.problems.push({ severity, message: `rendition "${name}" ${text}` });
    const failure = events.find((event) => event.type === "failed");
    const facts = events.findLast((event) => event.type === "playing")?.facts;
    const figures = events.find((event) => event.type === "figures");
    if (failure) say("error", `fails: ${failure.message}`);
    else if (!facts) say("error", `gave no packet in ${timeoutSeconds} s`);
    else {
      const { reordered: _, ...shown } = facts;
      const format = formatOf(facts.caps);
      findings.renditions.push({ name, ...shown, encoding: format.encoding, caps: format.caps });
      if (format.media !== "video") say("error", "gives no video; end its pipeline in a video payloader");
      if (height && facts.height && height > facts.height + 1) {
        say("info", `is ${facts.height} pixels high, since nothing is scaled up`);
      }
      if (figures && dropsTooMany(figures)) {
        say("warning", `dropped ${figures.droppedFrames} of ${figures.frames} frames; lower its height or framerate`);
      }
    }
  }
  return findings;
}
