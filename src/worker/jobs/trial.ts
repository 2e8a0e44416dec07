/** Runs a pipeline briefly, with fakesinks in the place of its own sinks, and meters its tracks. */

import { UserError } from "../../common/base/errors";
import { causeOfSilence } from "../../common/pipeline/remedies";
import { formatOf, type TrackFormat } from "../../common/rtp/caps";
import { Meter } from "../../common/rtp/meter";
import { MAX_DATAGRAM_BYTES } from "../../common/rtp/packer";
import type { Assembled } from "../assemble";
import { BusWatch } from "../bus";
import { wordsOfComplaint } from "../diagnose/complaints";
import { explainOversize } from "../diagnose/explain";
import { explainClash, explainNotLinked } from "../diagnose/running";
import type { AppSink } from "../gst/appsink";
import type { Complaint } from "../gst/pipeline";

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
}

const isLinkFailure = ({ message }: Complaint): boolean => /linking/.test(message);

function drain(sink: AppSink, known: Observed | undefined): Observed | undefined {
  let observed = known;
  for (let count = 0; count < MAX_SAMPLES_AT_ONCE; count++) {
    const sample = sink.pull();
    if (!sample) break;
    if (!observed) {
      const format = formatOf(sink.caps);
      observed = { format, meter: format.rtp ? new Meter(format.encoding, format.clockRate) : undefined };
    }
    for (let index = 0; index < sample.length; index++) {
      if (sample.size(index) > MAX_DATAGRAM_BYTES) throw new UserError(explainOversize(sink.caps, sample.size(index)));
      observed.meter?.add(sample.bytes(index));
    }
    sample.release();
  }
  return observed;
}

function isSeenEnough({ format, meter }: Observed): boolean {
  if (!meter) return true;
  return meter.duration >= (format.keyed && !meter.keyFrameInterval ? MAX_MEDIA_S : MIN_MEDIA_S);
}

function explainSilence({ pipeline }: Assembled, bus: BusWatch, name: string, seconds: number): string {
  // A decoder that is draining at the end of a short file swallows the failure to negotiate.
  const cause = (bus.complaints.some(isLinkFailure) && explainNotLinked(pipeline)) || explainClash(pipeline);
  if (cause) return cause;
  const start = bus.ended
    ? `the pipeline ended with no packet from "${name}"`
    : `no packet came from "${name}" in ${seconds} s`;
  const warning = bus.complaints.at(-1);
  const guess =
    causeOfSilence(pipeline.elements) ??
    "check that the source delivers, and that each branch of a tee or demuxer has a queue";
  return `${start}: ${warning ? wordsOfComplaint(warning) : guess}`;
}

/** Waits `timeoutSeconds` for a packet on each track, then meters them for at most `watchSeconds`. */
export function runTrial(
  assembled: Assembled,
  timeoutSeconds: number,
  watchSeconds: number,
): { seen: Observed[]; warnings: string[] } {
  const { pipeline, tracks } = assembled;
  // Off the clock, a file or a test source shows many seconds of media at once.
  for (const { sink } of tracks) sink.configure({ sync: false, "max-buffers": MAX_SAMPLES_AT_ONCE });
  const bus = new BusWatch(pipeline);
  bus.start();
  let seen = tracks.map(({ silentCaps }): Observed | undefined =>
    silentCaps ? { format: formatOf(silentCaps), meter: undefined } : undefined,
  );
  let deadline = performance.now() + timeoutSeconds * 1000;
  for (;;) {
    bus.check();
    // The bus hears of the end only once every sample has been taken.
    seen = tracks.map(({ sink }, index) => drain(sink, seen[index]));
    // A late pad that could not be linked only warns, and then nothing comes.
    if (bus.complaints.some(isLinkFailure)) deadline = Math.min(deadline, performance.now() + AFTER_LINK_FAILURE_MS);
    const isOver = bus.ended || performance.now() > deadline;
    if (seen.every((each) => each !== undefined)) {
      deadline = Math.min(deadline, performance.now() + watchSeconds * 1000);
      if (isOver || seen.every(isSeenEnough))
        return { seen, warnings: [...new Set(bus.complaints.map(wordsOfComplaint))] };
    } else if (isOver) {
      const silent = tracks[seen.indexOf(undefined)]?.element.name ?? "";
      throw new UserError(explainSilence(assembled, bus, silent, timeoutSeconds));
    }
    Bun.sleepSync(POLL_INTERVAL_MS);
  }
}
