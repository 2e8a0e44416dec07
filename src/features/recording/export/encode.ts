/** Encodes an export's pictures, where they cannot be copied: one camera's, or a pair's side by side. */
import { open } from "node:fs/promises";
import { DEFAULT_CODECS } from "../../../media/codecs";
import type { FileEncoding } from "../../../media/codecs/codec";
import { UserError } from "../../../platform/base/errors";
import type { Bytes, StoredTrack } from "../containers/reader";
import { convert, encoderOf, type Unit } from "../footage/convert";
import { type Cut, cutOf, type Run } from "../footage/footage";
import { bytesAt, type Frame } from "../footage/frames";
import { evenly, Pictures, type Size, withRate } from "../footage/pictures";
import { type Reel, secondsOf } from "./plan";

/** `elements` work on the upright picture, and each has its "!". */
export interface View {
  reel: Reel;
  elements: string;
}

export function cutOfReel({ run, frames }: Reel): Cut {
  const shown = [...frames.values()];
  return cutOf(run as Run, (shown[0] as Frame).time, (shown.at(-1) as Frame).time + 0.001) as Cut;
}

/** For each frame of the first view, the others' frames of that moment. A moment that one of them lacks is left out. */
export function momentsOf([lead, ...others]: [View, ...View[]]): Map<number, Frame[]> {
  const { grid } = lead.reel;
  const moments = new Map<number, Frame[]>();
  for (const [number, frame] of lead.reel.frames) {
    // A camera of another rate has a grid of its own.
    const partners = others.flatMap(({ reel }) => {
      const own =
        reel.grid === grid ? number : Math.round(reel.grid.placing(frame.time) / secondsOf(reel.grid.rate, 1));
      return reel.frames.get(own) ?? [];
    });
    if (partners.length === others.length) moments.set(number, [frame, ...partners]);
  }
  return moments;
}

/** Where a moment is missing, the last whole one is repeated, so that no eye ever moves without the other. */
async function* picturesOf(views: [View, ...View[]], size: Size, first: number): AsyncGenerator<Unit[]> {
  const { rate, length } = views[0].reel.grid;
  const moments = momentsOf(views);
  const decoders = views.map(({ reel, elements }) => new Pictures(cutOfReel(reel), size, elements));
  const duration = 1000 * secondsOf(rate, 1);
  const pictures: Unit[] = [];
  for (let number = first; number < length; number++) {
    for (const [index, frame] of moments.get(number)?.entries() ?? []) {
      const picture = await decoders[index]?.of(frame);
      if (!picture) throw new UserError(`no picture of "${views[index]?.reel.stream}" could be decoded`);
      pictures[index] = withRate(picture, `${rate.timescale}/${rate.ticks}`);
    }
    yield pictures.map((picture) => ({ ...picture, time: (number - first) * duration, duration }));
  }
}

/**
 * Gives a frame for each number from `first` to the end of the grid. Their bytes are kept in the file `spool`, since the
 * index that comes before them needs their sizes.
 */
export async function encodeViews(
  views: [View, ...View[]],
  size: Size,
  first: number,
  spool: string,
  onProgress: (share: number) => void,
): Promise<Frame[]> {
  const count = views[0].reel.grid.length - first;
  const mixer = `appsrc name=in0 ! mix.sink_0 appsrc name=in1 ! mix.sink_1 compositor name=mix background=black sink_1::xpos=${evenly(size.width)} ! video/x-raw,format=I420`;
  const encoder = encoderOf(DEFAULT_CODECS.video.fileEncoding as FileEncoding, "master");
  const description = `${views.length > 1 ? mixer : "appsrc name=in0"} ! ${encoder}`;
  const samples: Omit<Frame, "file">[] = [];
  let track: StoredTrack | undefined;
  let at = 0;
  await using output = await open(spool, "w");
  for await (const { bytes, time, key, caps } of convert(description, picturesOf(views, size, first))) {
    track ??= { media: "video", caps };
    await output.appendFile(bytes);
    samples.push({ track, time, key, at, stored: bytes.length, size: bytes.length });
    at += bytes.length;
    onProgress(Math.min(1, samples.length / count));
  }
  if (samples.length < count) throw new UserError(`the encoder gave ${samples.length} of ${count} frames`);
  const file = bytesAt(spool) as Bytes;
  return samples.slice(0, count).map((sample) => ({ ...sample, file }));
}
