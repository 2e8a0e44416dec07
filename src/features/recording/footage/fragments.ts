/** The next few seconds of a stream's footage for a browser's Media Source, converted if it cannot decode them. */
import type { FragmentsFacts } from "../../../api/footage";
import { CODECS, DEFAULT_CODECS } from "../../../media/codecs";
import type { Codec, FileEncoding } from "../../../media/codecs/codec";
import { box } from "../../../media/codecs/mp4-box";
import { fragmentHead } from "../../../media/mp4/fragment";
import { fragmentedHeader, mimeTypeOf, type TrackDescription } from "../../../media/mp4/header";
import { describeTrack } from "../../../media/mp4/sample-entries";
import { UserError } from "../../../platform/base/errors";
import { type Piece, pieceOf } from "../../../platform/base/pieces";
import { Refusal } from "../../../platform/base/refusal";
import { describeCopied, layOut, PRE_ROLL_MS, readLaid } from "./audio";
import { PROBE } from "./convert";
import { type Cut, cutOf, type Footage, type FootageFile, type Run, readFootage, readWhole } from "./footage";
import { batchesOf, byTime, type Frame, intervalOf, partsOf, withOwnSets } from "./frames";
import { type FragmentsWish, type Product, REACH_MS } from "./messages";
import { previewAudio, previewVideo } from "./preview";
import { leadingCount } from "./seams";

/** It goes on to the first key frame after this long. What is converted needs none, and ends after twice as long. */
const LENGTH_MS = 3000;
/** A browser keeps about 150 MB of video. */
const MAX_BYTES = 96e6;
/** The time that the last answer ended at may have been reckoned from another file. */
const SLACK_MS = 2;

interface Track {
  description: TrackDescription;
  pieces: Piece[];
}

/** Whole groups of pictures, by their place in a run. */
interface Stretch extends Pick<FragmentsFacts, "start" | "end" | "isLast"> {
  run: Run;
  frames: Frame[];
}

function encodingFor(media: Codec["media"], name: string | undefined): FileEncoding {
  const codec = CODECS.find((each) => each.media === media && each.fileEncoding && each.fileEncoding.name === name);
  return (codec ?? DEFAULT_CODECS[media]).fileEncoding as FileEncoding;
}

function stretchIn({ video }: Footage, { at, continues }: FragmentsWish): Stretch | undefined {
  const run = video.findLast(({ frames }) => (frames[0]?.time ?? Infinity) <= at + SLACK_MS) ?? video[0];
  const frames = run?.frames ?? [];
  const groups = frames.flatMap(({ key, time }, index) => {
    const leading = key ? frames.slice(index, index + 1 + leadingCount(frames, index)) : [];
    return key ? { index, keyTime: time, start: Math.min(...leading.map((frame) => frame.time)) } : [];
  });
  const asked = groups.findLast(({ start, keyTime }) => (continues ? start : keyTime) <= at + SLACK_MS) ?? groups[0];
  if (!run || !asked) return undefined;
  const first = (run.isGradual && !continues && groups[groups.indexOf(asked) - 1]) || asked;
  const next = groups.find(({ start, index }) => index > first.index && start >= at + LENGTH_MS);
  const start = continues ? first.start : first.keyTime;
  const listed = frames.with(asked.index, { ...(frames[asked.index] as Frame), key: asked === first });
  const own = listed.slice(first.index, next?.index).filter(({ time }) => time >= start);
  const end = next?.start ?? (own.toSorted(byTime).at(-1) as Frame).time + intervalOf(frames.slice(-30));
  return { run, frames: own, start, end, isLast: !next };
}

/**
 * Each frame lasts until the next is shown, and not until the next is decoded. Chromium seeks by those durations, and
 * would otherwise find a neighbour where B-frames come unevenly.
 */
function videoFragments(frames: Frame[], description: TrackDescription, end: number): Track {
  const ticks = (time: number): number => Math.round((time * description.timescale) / 1000);
  const sorted = frames.toSorted(byTime);
  const ends = new Map(sorted.map((frame, index) => [frame, ticks(sorted[index + 1]?.time ?? end)]));
  let decodeTime = ticks((sorted[0] as Frame).time);
  const pieces = batchesOf(frames).flatMap((batch) => {
    const start = decodeTime;
    const samples = batch.map((frame) => {
      const duration = Math.max(1, (ends.get(frame) as number) - ticks(frame.time));
      const compositionOffset = ticks(frame.time) - decodeTime;
      decodeTime += duration;
      return { duration, compositionOffset, isKey: frame.key, size: frame.size };
    });
    const size = batch.reduce((sum, frame) => sum + frame.size, 0);
    return [pieceOf(fragmentHead(1, start, samples)), { size, read: async () => (await partsOf(batch)).flat() }];
  });
  return { description, pieces };
}

async function audioFragments(
  all: Frame[],
  trackId: number,
  [from, to]: [number, number],
  wish: FragmentsWish,
): Promise<Track | undefined> {
  const near = all.filter(({ time }) => time >= from - 1000 && time < to + PRE_ROLL_MS);
  if (near.length === 0) return undefined;
  const isCopied = !wish.audio && describeCopied(near);
  const packets = isCopied ? near : await previewAudio(near, from, to, encodingFor("audio", wish.audio));
  const description = describeCopied(packets);
  const laid = description ? await layOut(packets, description, (time) => time / 1000, [from, to]) : [];
  if (!description || !laid[0]) return undefined;
  const ticks = (time: number): number => Math.round((time * description.timescale) / 1000);
  const samples = laid.map(({ duration, size }) => ({
    duration: ticks(duration),
    size,
    compositionOffset: 0,
    isKey: true,
  }));
  const size = laid.reduce((sum, packet) => sum + packet.size, 0);
  const head = fragmentHead(trackId, ticks(laid[0].time), samples);
  return { description, pieces: [pieceOf(head), { size, read: () => readLaid(laid, description) }] };
}

async function read(files: FootageFile[], wish: FragmentsWish): Promise<{ footage: Footage; stretch?: Stretch }> {
  const { at, continues, video } = wish;
  const end = Math.max(...files.map((file) => file.end));
  for (let reach = REACH_MS.first; ; reach *= 4) {
    const footage = await (continues && !video ? readFootage : readWhole)(files, at + SLACK_MS, at + reach, PROBE);
    const stretch = stretchIn(footage, wish);
    if (!stretch?.isLast || at + reach >= end || reach >= REACH_MS.last) return { footage, stretch };
  }
}

/** From a second before `at`, so that a step back finds its frame. */
async function converted(stretch: Stretch, wish: FragmentsWish): Promise<Stretch> {
  const { at, continues } = wish;
  const sorted = stretch.run.frames.toSorted(byTime);
  const from = continues ? at + SLACK_MS : at - 1000;
  const start = Math.max(stretch.start, sorted.findLast(({ time }) => time <= from)?.time ?? -Infinity);
  const end = Math.min(stretch.end, sorted.find(({ time }) => time > at + 2 * LENGTH_MS)?.time ?? Infinity);
  const frames = await previewVideo(cutOf(stretch.run, start, end) as Cut, encodingFor("video", wish.video));
  if (frames.length === 0) throw new UserError("no picture could be decoded");
  return { ...stretch, frames, start, end, isLast: stretch.isLast && end === stretch.end };
}

function soundAlone({ audio }: Footage, { at }: FragmentsWish): Pick<Stretch, "start" | "end" | "isLast"> {
  const last = (audio.at(-1)?.time ?? at) + intervalOf(audio.slice(-30));
  const start = Math.max(at, audio[0]?.time ?? at);
  return { start, end: Math.min(last, start + LENGTH_MS), isLast: last <= start + LENGTH_MS };
}

/** `files` are those of one span. */
export async function fragmentsOf(files: FootageFile[], wish: FragmentsWish): Promise<Product> {
  const { footage, stretch: found } = await read(files, wish);
  const isConverted = found !== undefined && (wish.video !== undefined || !describeTrack(found.run.track.caps)?.codec);
  const stretch = isConverted ? await converted(found, wish) : found;
  const { start, end, isLast } = stretch ?? soundAlone(footage, wish);
  const frames = withOwnSets(stretch?.frames ?? []);
  if (frames.reduce((sum, { size }) => sum + size, 0) > MAX_BYTES)
    throw new Refusal("unplayable", "its key frames are too far apart for a browser to hold what lies between them");
  const { caps = "", display } = frames[0]?.track ?? {};
  const description = describeTrack(caps);
  const tracks = description ? [videoFragments(frames, { ...description, display }, end)] : [];
  const soundFrom = Math.max(0, wish.continues ? start : start - PRE_ROLL_MS);
  const audio = await audioFragments(footage.audio, tracks.length + 1, [soundFrom, end], wish);
  if (audio) tracks.push(audio);
  if (tracks.length === 0) throw new Refusal("not_found", "no frame can be read there");
  const descriptions = tracks.map((track) => track.description);
  const times = frames.map(({ time }) => time).sort((a, b) => a - b);
  const facts: FragmentsFacts = { type: mimeTypeOf(descriptions), start, end, frames: times, isLast, isConverted };
  const head = Buffer.concat([box("free", JSON.stringify(facts)), fragmentedHeader(descriptions, Math.ceil(end))]);
  return { headers: {}, pieces: [pieceOf(head), ...tracks.flatMap(({ pieces }) => pieces)] };
}
