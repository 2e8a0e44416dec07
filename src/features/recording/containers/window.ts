/** Finds a stretch of time in a file that has no index, without reading the rest. */
import { extname } from "node:path";
import { openMatroska } from "./matroska";
import { openMp4 } from "./mp4";
import type { Bytes, Demuxer, Probe, StoredSample } from "./reader";
import { openTransportStream } from "./transport-stream";

/** This little is walked through, rather than halved again. */
const WALKED_BYTES = 1 << 20;
/** A track's samples lie at most this far from the others' of the same time. */
const INTERLEAVING_MS = 2000;
/** H.264 and H.265 reorder at most this many frames. */
const MAX_REORDERED = 16;

const OPENERS: Record<string, (file: Bytes, probe: Probe) => Promise<Demuxer | undefined>> = {
  ".mp4": openMp4,
  ".mkv": openMatroska,
  ".webm": openMatroska,
  ".ts": openTransportStream,
};

/** Nothing if its header cannot be read. */
export async function openDemuxer(name: string, file: Bytes, probe: Probe): Promise<Demuxer | undefined> {
  return OPENERS[extname(name)]?.(file, probe);
}

async function firstTimeFrom(demuxer: Demuxer, at: number | undefined): Promise<number | undefined> {
  for await (const samples of at === undefined ? [] : demuxer.samplesFrom(at)) {
    const first = samples.find(({ track }) => track === demuxer.tracks[0]);
    if (first) return first.time;
  }
  return undefined;
}

/** A place whose first frame is no later than `time`, and not much earlier. */
async function placeOf(demuxer: Demuxer, size: number, time: number): Promise<number> {
  let [low, high] = [demuxer.dataAt, size];
  while (high - low > WALKED_BYTES) {
    const middle = Math.floor((low + high) / 2);
    const place = await demuxer.resync(middle, high);
    if (((await firstTimeFrom(demuxer, place)) ?? Infinity) <= time) low = place as number;
    else high = middle;
  }
  return low;
}

/** Nothing if it finds that `at` lies past the key frame that `from` needs. */
async function collect(demuxer: Demuxer, at: number, from: number, to: number): Promise<StoredSample[] | undefined> {
  const found: StoredSample[] = [];
  let hasKey = at === demuxer.dataAt;
  let later = 0;
  for await (const samples of demuxer.samplesFrom(at)) {
    for (const sample of samples) {
      if (sample.track === demuxer.tracks[0]) {
        hasKey ||= sample.key && sample.time <= from;
        if (!hasKey && sample.time > from) return undefined;
        later = sample.time > to ? later + 1 : 0;
        if (later > MAX_REORDERED && sample.time > to + INTERLEAVING_MS) return found;
      }
      found.push(sample);
    }
  }
  return hasKey ? found : undefined;
}

/**
 * The samples from `from` to `to`, with those before that it takes to decode them, and a few after. All times are
 * milliseconds since the file's first picture.
 */
export async function readWindow(demuxer: Demuxer, size: number, from: number, to: number): Promise<StoredSample[]> {
  const origin = await firstTimeFrom(demuxer, demuxer.dataAt);
  if (origin === undefined) return [];
  for (let margin = INTERLEAVING_MS; ; margin *= 3) {
    const at = from > margin ? await placeOf(demuxer, size, origin + from - margin) : demuxer.dataAt;
    const samples = await collect(demuxer, at, origin + from, origin + to);
    if (!samples) continue;
    for (const sample of samples) sample.time -= origin;
    return samples;
  }
}
