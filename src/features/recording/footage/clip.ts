/** A range of one stream as an ordinary MP4, whose video is not encoded again. */
import { type MovieTrack, movieOf } from "../../../media/mp4/movie";
import { describeTrack } from "../../../media/mp4/sample-entries";
import { UserError } from "../../../platform/base/errors";
import { Refusal } from "../../../platform/base/refusal";
import { isoTime } from "../storage/file-names";
import { audioTrack, PRE_ROLL_MS } from "./audio";
import { PROBE } from "./convert";
import { type Cut, cutOf, type FootageFile, formatText, ROUNDING_MS, readWhole } from "./footage";
import { type Frame, intervalOf } from "./frames";
import type { Product } from "./messages";
import { SEAM_MS, type Span } from "./spans";
import type { Range } from "./times";
import { videoTrack } from "./video";

const MAX_LISTED_GAPS = 50;
/** A camera may slow down this much in the dark. */
const SLOWEST = 3;

/** Where these frames, which are in the order of showing, leave the range without a picture. */
function gapsIn(frames: Frame[], { from, to }: Range): Span[] {
  const interval = intervalOf(frames);
  const times = [from - interval, ...frames.map(({ time }) => time), to];
  return times.slice(1).flatMap((end, index) => {
    const start = (times[index] as number) + interval;
    return end - start > Math.max(SEAM_MS, (SLOWEST - 1) * interval) ? { start, end } : [];
  });
}

function gapsText(gaps: Span[]): string {
  const listed = gaps.slice(0, MAX_LISTED_GAPS).map(({ start, end }) => `${isoTime(start)}/${isoTime(end)}`);
  return [...listed, ...(gaps.length > listed.length ? [`and ${gaps.length - listed.length} more`] : [])].join(", ");
}

function trackOf({ frames, start, end }: Cut): MovieTrack {
  const { track } = frames[0] as Frame;
  const description = describeTrack(track.caps);
  if (!description)
    throw new Refusal("unprocessable", `an MP4 cannot hold its ${formatText(track)}; "record export" converts it`);
  const ticksOf = ({ time }: { time: number }): number => Math.round(((time - start) * description.timescale) / 1000);
  return videoTrack(
    frames,
    { ...description, display: track.display },
    { ticksOf, from: 0, to: ticksOf({ time: end }) },
  );
}

function requireOneFormat([first, second]: Cut[]): void {
  if (!first || !second) return;
  const [before, after] = [first, second].map(({ shown }) => formatText((shown[0] as Frame).track));
  const change = before === after ? "" : ` from ${before} to ${after}`;
  throw new Refusal(
    "conflict",
    `its format changes${change} at ${isoTime(second.start)}; ask for a clip on each side of that`,
  );
}

/** What `isOpenEnded` ends with what has been written, and lacks nothing there. */
export async function clipOf(files: FootageFile[], range: Range, isOpenEnded: boolean): Promise<Product> {
  const [from, to] = [range.from - ROUNDING_MS, range.to - ROUNDING_MS];
  const footage = await readWhole(files, range.from, range.to, PROBE);
  const cuts = footage.video.flatMap((run) => cutOf(run, from, to) ?? []);
  requireOneFormat(cuts);
  const [cut] = cuts;
  const frames =
    cut?.shown ?? (footage.video.length > 0 ? [] : footage.audio.filter(({ time }) => time >= from && time < to));
  const [first, last] = [frames[0], frames.at(-1)];
  if (!first || !last) throw new Refusal("not_found", "no frame was recorded in that range");
  const { start, end } = cut ?? { start: first.time, end: last.time + intervalOf(frames) };
  const tracks = cut ? [trackOf(cut)] : [];
  const headers: Record<string, string> = { "Capture-Time": isoTime(start) };
  const remarks: string[] = [];
  const packets = footage.audio.filter(({ time }) => time >= start - 5 * PRE_ROLL_MS && time < end);
  try {
    if (packets.length > 0)
      tracks.push(await audioTrack(packets, (time) => (time - start) / 1000, (end - start) / 1000));
  } catch (error) {
    // Whatever is wrong with the audio must not cost the video.
    if (!cut || !(error instanceof UserError)) throw error;
    headers["Footage-Warning"] = `the audio is left out: ${error.message.replace(/[^ -~]+/g, " ").slice(0, 500)}`;
    remarks.push(headers["Footage-Warning"]);
  }
  const gaps = gapsText(gapsIn(frames, isOpenEnded ? { from: range.from, to: end } : range));
  if (gaps) {
    headers["Footage-Gaps"] = gaps;
    remarks.push(`no footage: ${gaps}`);
  }
  return { headers, pieces: movieOf(tracks, { created: start, comment: remarks.join("; ") }) };
}
