/** The files of an export: each stream's for an editor, and a pair's side by side. */
import { codecOfFrames } from "../../../media/codecs";
import { box, u8, zeros } from "../../../media/codecs/mp4-box";
import type { TrackDescription } from "../../../media/mp4/header";
import { type MovieTrack, movieOf } from "../../../media/mp4/movie";
import { describeTrack } from "../../../media/mp4/sample-entries";
import { UserError } from "../../../platform/base/errors";
import type { Piece } from "../../../platform/base/pieces";
import type { StoredTrack } from "../containers/reader";
import { audioTrack, FULL_RATE, pcmFormatOf, pcmTrack } from "../footage/audio";
import { byTime, type Frame } from "../footage/frames";
import { seenSize, uprightSize } from "../footage/pictures";
import { videoTrack } from "../footage/video";
import type { Stereo } from "../storage/manifest";
import { cutOfReel, encodeViews, momentsOf, type View } from "./encode";
import { type Grid, type Reel, secondsOf } from "./plan";
import { timecodeTrack } from "./timecode";

/** Spherical Video V2: the left eye is in the left half. */
const LEFT_RIGHT = box("st3d", zeros(4), u8(2));
const FLIP_DIRECTIONS = { none: "identity", horizontal: "horiz", vertical: "vert", both: "180" };

export interface Workshop {
  /** A file for encoded frames, which has to stay until the movie has been read. */
  spool: string;
  onEncoding(share: number): void;
  /** Something is left out. */
  warn(message: string): void;
}

const trackOf = ({ run }: Reel): StoredTrack => run?.track as StoredTrack;
const firstNumberIn = (frames: Map<number, unknown>): number => frames.keys().next().value as number;

function onGrid(
  frames: Frame[],
  description: TrackDescription,
  numberOf: (frame: Frame) => number,
  first: number,
  { rate, length }: Grid,
): MovieTrack {
  const { timescale, ticks } = rate;
  return videoTrack(
    frames,
    { ...description, timescale },
    { ticksOf: (frame) => numberOf(frame) * ticks, from: first * ticks, to: length * ticks },
  );
}

/** The frames that are there only to be referred to get the numbers before and after those that are shown. */
function copiedTrack(reel: Reel): MovieTrack {
  const { frames, start } = cutOfReel(reel);
  const first = firstNumberIn(reel.frames);
  const sorted = frames.toSorted(byTime);
  const leadIn = sorted.findIndex(({ time }) => time >= start);
  const shown = [...reel.frames.keys()];
  const numbers = new Map(
    sorted.map((frame, index) => {
      const place = index - leadIn;
      return [frame, place < 0 ? first + place : (shown[place] ?? reel.grid.length + place - shown.length)];
    }),
  );
  const { caps, display } = (frames[0] as Frame).track;
  const description = { ...(describeTrack(caps) as TrackDescription), display };
  return onGrid(frames, description, (frame) => numbers.get(frame) as number, first, reel.grid);
}

function encodedTrack(frames: Frame[], first: number, grid: Grid, extra: Buffer[] = []): MovieTrack {
  const numbers = new Map(frames.map((frame, index) => [frame, first + index]));
  const description = describeTrack((frames[0] as Frame).track.caps, extra) as TrackDescription;
  return onGrid(frames, description, (frame) => numbers.get(frame) as number, first, grid);
}

async function pictureTrack(reel: Reel, { spool, onEncoding }: Workshop): Promise<MovieTrack> {
  const track = trackOf(reel);
  if (codecOfFrames(track.caps)?.suitsEditors) return copiedTrack(reel);
  const first = firstNumberIn(reel.frames);
  return encodedTrack(
    await encodeViews([{ reel, elements: "" }], seenSize(track), first, spool, onEncoding),
    first,
    reel.grid,
  );
}

/** Whatever is wrong with the audio must not cost the video. */
async function soundOf(
  { stream, grid, audio, run }: Reel,
  make: (packets: Frame[], seconds: number) => Promise<MovieTrack>,
  workshop: Workshop,
): Promise<MovieTrack[]> {
  const seconds = secondsOf(grid.rate, grid.length);
  const packets = audio.filter(({ time }) => grid.placing(time) > -1 && grid.placing(time) < seconds);
  try {
    return packets.length > 0 ? [await make(packets, seconds)] : [];
  } catch (error) {
    if (!run || !(error instanceof UserError)) throw error;
    workshop.warn(`the audio of "${stream}" is left out: ${error.message}`);
    return [];
  }
}

export async function editorsMovie(reel: Reel, workshop: Workshop): Promise<Piece[]> {
  const { grid } = reel;
  const picture = reel.run ? [await pictureTrack(reel, workshop)] : [];
  const pcm = (packets: Frame[], seconds: number): Promise<MovieTrack> =>
    pcmTrack(packets, { ...pcmFormatOf(packets), rate: FULL_RATE }, grid.placing, seconds);
  return movieOf([...picture, ...(await soundOf(reel, pcm, workshop)), timecodeTrack(grid)], {
    isQuickTime: true,
    created: grid.start,
  });
}

/** Nothing if the eyes have no moment in common. `left` and `right` are one reel where its picture holds both. */
export async function sideBySideMovie(
  left: Reel,
  right: Reel,
  stereo: Stereo,
  workshop: Workshop,
): Promise<Piece[] | undefined> {
  const { layout, flip_left, flip_right } = stereo;
  const whole = uprightSize(trackOf(left));
  const crops = {
    separate: ["", ""],
    "side-by-side": ["right", "left"].map((side) => `videocrop ${side}=${whole.width >> 1} ! `),
    "top-bottom": ["bottom", "top"].map((side) => `videocrop ${side}=${whole.height >> 1} ! `),
  }[layout];
  const views: [View, View] = [
    { reel: left, elements: `${crops[0]}videoflip video-direction=${FLIP_DIRECTIONS[flip_left]} ! ` },
    { reel: right, elements: `${crops[1]}videoflip video-direction=${FLIP_DIRECTIONS[flip_right]} ! ` },
  ];
  const moments = momentsOf(views);
  if (moments.size === 0) return undefined;
  const { width, height } = seenSize(trackOf(left));
  const size = {
    width: layout === "side-by-side" ? width / 2 : width,
    height: layout === "top-bottom" ? height / 2 : height,
  };
  const first = firstNumberIn(moments);
  const { grid } = left;
  const frames = await encodeViews(views, size, first, workshop.spool, workshop.onEncoding);
  const heard = { ...(left.audio.length > 0 ? left : right), grid };
  const sound = await soundOf(heard, (packets, seconds) => audioTrack(packets, grid.placing, seconds), workshop);
  return movieOf([encodedTrack(frames, first, grid, [LEFT_RIGHT]), ...sound, timecodeTrack(grid)], {
    created: grid.start,
  });
}
