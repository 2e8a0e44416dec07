/** One stream's frames over a range of time, from however many files. */
import { codecOfFrames } from "../../../media/codecs";
import { formatOf } from "../../../media/rtp/caps";
import { UserError } from "../../../platform/base/errors";
import type { Bytes, Demuxer, Probe, StoredTrack } from "../containers/reader";
import { openDemuxer, readWindow } from "../containers/window";
import { byTime, bytesOf, type Frame, intervalOf, withOwnSets } from "./frames";
import { decodable, joinAudio, joinVideo, withoutOpenEnd } from "./seams";
import { covering, overlaps, ROUGH_SEAM_MS, type Span, sameFormat } from "./spans";

/** The audio of a file's first moments may be in the file before. */
export const MARGIN_MS = 1000;
/** What the manifest says of a file that is being written lags by up to this. */
export const LAG_MS = 2000;
/** A time that is asked for is in whole milliseconds, as a frame's is when it is told. */
export const ROUNDING_MS = 0.5;

export interface FootageFile extends Span {
  name: string;
  isGrowing: boolean;
  /** Nothing if it is gone. */
  open(): Bytes | undefined;
}

/** Video of one format, in the order of decoding. It may have gaps. */
export interface Run {
  track: StoredTrack;
  frames: Frame[];
  /** As with intra refresh, a decoder that starts at a key frame may have a whole picture only by the next. */
  isGradual?: boolean;
}

export interface Footage {
  video: Run[];
  audio: Frame[];
  /** What is wrong with files that the range needs. */
  faults: string[];
}

/** What a file's reader throws that finds it to be gone. */
export class FileGone extends UserError {}

/** What it takes to show a range of a run. */
export interface Cut {
  /** In the order of decoding, from a key frame on. Some are there only because others refer to them. */
  frames: Frame[];
  /** In the order of showing. */
  shown: Frame[];
  start: number;
  end: number;
}

/** As in "H.264 1280x720". */
export function formatText({ caps, display }: StoredTrack): string {
  const { encoding, fields } = formatOf(caps);
  const shape = fields.get("pixel-aspect-ratio") ?? "1/1";
  return [
    codecOfFrames(caps)?.label ?? encoding,
    `${fields.get("width")}x${fields.get("height")}`,
    ...(shape === "1/1" ? [] : [`with pixels of ${shape}`]),
    ...(display?.orientation ? [display.orientation] : []),
  ].join(" ");
}

/** `start` is when its first picture was captured. */
interface Opened {
  file: Bytes;
  demuxer: Demuxer;
  start: number;
}

/** Nothing for a file that is gone or damaged, which shows as a gap. */
async function opened(stored: FootageFile, previous: Opened | undefined, probe: Probe): Promise<Opened | undefined> {
  const file = stored.open();
  const demuxer = file && (await openDemuxer(stored.name, file, probe));
  if (!demuxer) return undefined;
  const byClock =
    previous?.demuxer.clock && previous.start + (demuxer.clock?.since(previous.demuxer.clock.first) ?? Infinity);
  return { file, demuxer, start: byClock && Math.abs(byClock - stored.start) < ROUGH_SEAM_MS ? byClock : stored.start };
}

async function framesIn(
  { file, demuxer, start }: Opened,
  from: number,
  to: number,
): Promise<Record<StoredTrack["media"], Frame[]>> {
  const samples = await readWindow(demuxer, file.size, from - start, to - start);
  const framesOf = (media: StoredTrack["media"]): Frame[] => {
    const wanted = demuxer.tracks.find((track) => track.media === media && track.caps);
    // In place, since hours of footage have a million of them.
    return samples
      .filter(({ track }) => track === wanted)
      .map((sample) => Object.assign(sample, { time: start + sample.time, file }));
  };
  const video = framesOf("video");
  return {
    video: video.slice(
      Math.max(
        0,
        video.findLastIndex(({ key, time }) => key && time <= from),
      ),
    ),
    audio: framesOf("audio"),
  };
}

const unlessGone = (error: unknown): undefined => {
  if (!(error instanceof FileGone)) throw error;
};

function faultOf({ end }: Span, frames: Frame[], to: number): string | undefined {
  const last = frames.slice(-20);
  if (last.length === 0) return "is missing, or cannot be read";
  const lacking = Math.min(end, to) - Math.max(...last.map(({ time }) => time)) - intervalOf(last);
  return last.length > 1 && lacking > MARGIN_MS
    ? `can be read only up to ${Math.round(lacking / 1000)} s before its end`
    : undefined;
}

/** From the key frame that `from` needs, to a little past `to`. */
export async function readFootage(files: FootageFile[], from: number, to: number, probe: Probe): Promise<Footage> {
  const footage: Footage = { video: [], audio: [], faults: [] };
  const spans = files.map((file) => (file.isGrowing ? { ...file, end: file.end + LAG_MS } : file));
  let current: Opened | undefined;
  let format: string | undefined;
  for (const file of covering(spans.filter((span) => overlaps(span, from - MARGIN_MS, to + MARGIN_MS)))) {
    current = await opened(file, current, probe).catch(unlessGone);
    const found = current && (await framesIn(current, from, to).catch(unlessGone));
    const { video: all = [], audio = [] } = found ?? {};
    const fault = overlaps(file, from, to) && !file.isGrowing && faultOf(file, all.length > 0 ? all : audio, to);
    if (fault) footage.faults.push(`${file.name} ${fault}`);
    joinAudio(footage.audio, audio);
    const video = file.isGrowing ? withoutOpenEnd(all) : all;
    const track = video[0]?.track;
    const run = footage.video.at(-1);
    if (!track) continue;
    if (run && formatText(run.track) === formatText(track) && sameFormat(format, file.format))
      await joinVideo(run.frames, video);
    else footage.video.push({ track, frames: decodable(video) });
    format = file.format;
  }
  return footage;
}

/** An encoder's very first key frame is whole in any case, so this looks at several. */
async function hasGradualKeys({ track, frames }: Run): Promise<boolean> {
  const isGradual = codecOfFrames(track.caps)?.mp4?.isGradual;
  const keys = isGradual ? frames.filter(({ key }) => key).slice(0, 3) : [];
  return (await Promise.all(keys.map(bytesOf))).some((bytes) => isGradual?.(bytes));
}

/** As `readFootage`, for a decoder that starts anywhere in the range. With intra refresh, that takes one key frame more. */
export async function readWhole(files: FootageFile[], from: number, to: number, probe: Probe): Promise<Footage> {
  let footage = await readFootage(files, from, to, probe);
  const isAhead = ({ key, time }: Frame): boolean => key && time <= from + ROUNDING_MS;
  const run = footage.video.findLast(({ frames }) => frames.some(isAhead));
  if (run && (await hasGradualKeys(run)))
    footage = await readFootage(files, (run.frames.findLast(isAhead) as Frame).time - 1, to, probe);
  for (const each of footage.video) each.isGradual = await hasGradualKeys(each);
  return footage;
}

/** What a decoder takes to show the frames from `time` on, up to the one at `last`. */
function neededOf({ frames, isGradual }: Run, time: number, last: number): Frame[] {
  const start = Math.max(
    0,
    frames.findLastIndex((frame) => frame.key && frame.time <= time),
  );
  const key = frames[start] as Frame;
  const earlier = isGradual ? frames.findLastIndex((frame, index) => frame.key && index < start) : -1;
  if (earlier < 0 || key.time - (frames[start - 1] as Frame).time > MARGIN_MS) return frames.slice(start, last + 1);
  // A player starts at the last key frame that is listed before the first picture.
  return frames.slice(earlier, last + 1).with(start - earlier, { ...key, key: false });
}

/** Nothing if no frame was captured from `from` up to `to`. */
export function cutOf(run: Run, from: number, to: number): Cut | undefined {
  const { frames } = run;
  const isShown = ({ time }: Frame): boolean => time >= from && time < to;
  const sorted = frames.toSorted(byTime);
  const shown = sorted.filter(isShown);
  const [first, last] = [shown[0], shown.at(-1)];
  if (!first || !last) return undefined;
  const index = sorted.lastIndexOf(last);
  const interval = intervalOf(sorted.slice(Math.max(0, index - 30), index + 2));
  const step = (sorted[index + 1]?.time ?? Infinity) - last.time;
  return {
    frames: withOwnSets(decodable(neededOf(run, first.time, frames.findLastIndex(isShown)))),
    shown,
    start: first.time,
    end: last.time + (step < 1.5 * interval ? step : interval),
  };
}
