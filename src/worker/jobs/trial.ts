/** Runs a pipeline briefly, with fakesinks in the place of its own sinks, and meters its tracks. */

import { BusWatch } from "../../media/diagnose/bus";
import { wordsOfComplaint } from "../../media/diagnose/complaints";
import { explainHugeFrame, explainOversize } from "../../media/diagnose/explain";
import { explainClash, explainNotLinked } from "../../media/diagnose/running";
import { causeOfSilence } from "../../media/pipeline/remedies";
import { formatOf, type TrackFormat } from "../../media/rtp/caps";
import { Meter } from "../../media/rtp/meter";
import { MAX_DATAGRAM_BYTES } from "../../media/rtp/packer";
import { Restamper } from "../../media/rtp/restamper";
import { MAX_FRAME_BYTES } from "../../media/rtp/ring";
import { UserError } from "../../platform/base/errors";
import type { Sample } from "../../platform/gst/appsink";
import type { Complaint } from "../../platform/gst/pipeline";
import type { Assembled, AssembledTrack } from "../assemble";
import { attend } from "../attendant";
import { MAX_AHEAD_MS } from "../capture-clock";
import { explainSilentSource } from "../silence";
import { capsOf } from "../upstream";

const POLL_INTERVAL_MS = 10;
const AFTER_LINK_FAILURE_MS = 2000;
const MAX_SAMPLES_AT_ONCE = 64;
/** Seconds of media: enough for a bitrate, and enough to give up on a second key frame. */
const MIN_MEDIA_S = 0.5;
const MAX_MEDIA_S = 30;

export interface Observed {
  format: TrackFormat;
  /** Only RTP is metered. */
  meter: Meter | undefined;
  /** How far its first timestamp was ahead of the clock. Nothing if it had none. */
  aheadMs?: number;
  /** Where the daemon would mend its timestamps. */
  restamper?: Restamper;
}

const isLinkFailure = ({ message }: Complaint): boolean => /linking/.test(message);

function observe(track: AssembledTrack, sample: Sample, runningTime: number): Observed {
  const format = formatOf(capsOf(track));
  const time = sample.runningTime(0, "dts") ?? sample.runningTime(0, "pts");
  const mends = format.rtp && track.payloader && !isSound(sample.runningTime(0, "pts"), runningTime);
  return {
    format,
    meter: format.rtp ? new Meter(format.encoding, format.clockRate, format.fields) : undefined,
    aheadMs: time === undefined ? undefined : time - runningTime,
    restamper: mends ? new Restamper(format.clockRate, format.media === "video") : undefined,
  };
}

function isSound(time: number | undefined, runningTime: number): boolean {
  return time !== undefined && time < runningTime + MAX_AHEAD_MS;
}

function drain(track: AssembledTrack, known: Observed | undefined, runningTime: number): Observed | undefined {
  const { sink } = track;
  let observed = known;
  for (let count = 0; count < MAX_SAMPLES_AT_ONCE; count++) {
    const isFirst = !sink.hasData;
    const sample = sink.pull();
    if (!sample) break;
    if (isFirst || !observed) observed = observe(track, sample, runningTime);
    for (let index = 0; index < sample.length; index++) {
      if (sample.size(index) > MAX_DATAGRAM_BYTES) throw new UserError(explainOversize(sink.caps, sample.size(index)));
      const bytes = sample.bytes(index);
      const decodingTime = isSound(observed.aheadMs, 0) ? sample.runningTime(index, "dts") : undefined;
      observed.restamper?.apply(bytes, 0, () => decodingTime ?? runningTime);
      observed.meter?.add(bytes);
    }
    sample.release();
    if (observed.format.media === "video" && (observed.meter?.largestFrameBytes ?? 0) > MAX_FRAME_BYTES) {
      throw new UserError(explainHugeFrame());
    }
  }
  return observed;
}

function isSeenEnough({ format, meter }: Observed): boolean {
  if (!meter) return format.media !== "audio" || !format.rtp;
  if (format.media === "application") return true;
  return meter.duration >= (format.keyed && !meter.keyFrameInterval ? MAX_MEDIA_S : MIN_MEDIA_S);
}

function explainSilence({ pipeline, attendants }: Assembled, bus: BusWatch, name: string, seconds: number): string {
  // A decoder that is draining at the end of a short file swallows the failure to negotiate.
  const cause = (bus.complaints.some(isLinkFailure) && explainNotLinked(pipeline)) || explainClash(pipeline);
  if (cause) return cause;
  const start = bus.ended
    ? `the pipeline ended with no packet from "${name}"`
    : `no packet came from "${name}" in ${seconds} s`;
  const known = attendants.length > 0 ? undefined : causeOfSilence(pipeline.elements);
  const advice = "check that the source delivers, and that each branch of a tee or demuxer has a queue";
  return `${start}: ${known ?? explainSilentSource(pipeline, attendants, bus) ?? advice}`;
}

/** Waits `timeoutSeconds` for a packet on each track, then meters them for at most `watchSeconds`. */
export async function runTrial(
  assembled: Assembled,
  timeoutSeconds: number,
  watchSeconds: number,
): Promise<{ seen: Observed[]; warnings: string[]; live: boolean }> {
  const { pipeline, tracks, attendants } = assembled;
  // Off the clock, a file or a test source shows many seconds of media at once.
  for (const { sink } of tracks) sink.configure({ sync: false, "max-buffers": MAX_SAMPLES_AT_ONCE });
  const bus = new BusWatch(pipeline);
  let live = false;
  bus.start(() => {
    live = true;
  });
  let seen = tracks.map(({ silentCaps }): Observed | undefined =>
    silentCaps ? { format: formatOf(silentCaps), meter: undefined } : undefined,
  );
  let deadline = performance.now() + timeoutSeconds * 1000;
  for (;;) {
    bus.check();
    // The bus hears of the end only once every sample has been taken.
    seen = tracks.map((track, index) => drain(track, seen[index], pipeline.runningTime ?? 0));
    // They may object to what has just been drained.
    for (const attendant of attendants) attendant.advance(performance.now());
    // A late pad that could not be linked only warns, and then nothing comes.
    if (bus.complaints.some(isLinkFailure)) deadline = Math.min(deadline, performance.now() + AFTER_LINK_FAILURE_MS);
    const isOver = bus.ended || performance.now() > deadline;
    if (seen.every((each) => each !== undefined)) {
      deadline = Math.min(deadline, performance.now() + watchSeconds * 1000);
      if (isOver || seen.every(isSeenEnough))
        return { seen, live, warnings: [...new Set(bus.complaints.map(wordsOfComplaint))] };
    } else if (isOver) {
      const silent = tracks[seen.indexOf(undefined)]?.element.name ?? "";
      throw new UserError(explainSilence(assembled, bus, silent, timeoutSeconds));
    }
    await attend(attendants, POLL_INTERVAL_MS);
  }
}
