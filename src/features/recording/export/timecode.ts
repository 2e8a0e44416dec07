/** A reel's timecode: the time of day in UTC at its first frame, counted on in whole frames with none dropped. */
import { u32 } from "../../../media/codecs/mp4-box";
import type { MovieTrack } from "../../../media/mp4/movie";
import { describeTimecode } from "../../../media/mp4/sample-entries";
import { pieceOf } from "../../../platform/base/pieces";
import { type Grid, secondsOf } from "./plan";

const DAY_S = 86_400;

/** A timecode counts up to a whole number of frames each second, which has to fit a byte. */
const countOf = ({ rate }: Grid): number => Math.min(255, Math.max(1, Math.round(rate.timescale / rate.ticks)));

function firstCount(grid: Grid): number {
  return Math.floor(((Math.round(grid.start) % (1000 * DAY_S)) * countOf(grid)) / 1000);
}

export function timecodeText(grid: Grid, frame = 0): string {
  const count = firstCount(grid) + frame;
  const seconds = Math.floor(count / countOf(grid)) % DAY_S;
  const fields = [seconds / 3600, (seconds / 60) % 60, seconds % 60, count % countOf(grid)];
  return fields.map((field) => String(Math.floor(field)).padStart(2, "0")).join(":");
}

export function timecodeTrack(grid: Grid): MovieTrack {
  const { rate, length } = grid;
  return {
    description: describeTimecode(rate.timescale, rate.ticks, countOf(grid)),
    samples: { durations: [length * rate.ticks], sizes: [4] },
    chunks: [{ ...pieceOf(u32(firstCount(grid))), time: -Infinity, samples: 1 }],
    edit: { delay: 0, from: 0, duration: secondsOf(rate, length) },
  };
}
