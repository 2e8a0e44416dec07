/** Decoded pictures of recorded video. */
import { formatOf } from "../../../media/rtp/caps";
import { swapsSides, turning } from "../../../media/rtp/display";
import type { StoredTrack } from "../containers/reader";
import { convert, DECODER, type Unit, unitsOf } from "./convert";
import type { Cut } from "./footage";
import type { Frame } from "./frames";

/** GStreamer counts nanoseconds, and a capture time has fewer digits than that. */
const TIME_ERROR_MS = 0.05;

export interface Size {
  width: number;
  height: number;
}

/** In pixels, once it is upright. */
export function uprightSize({ caps, display = {} }: StoredTrack): Size {
  const { fields } = formatOf(caps);
  const [width, height] = [Number(fields.get("width")), Number(fields.get("height"))];
  return swapsSides(display) ? { width: height, height: width } : { width, height };
}

/** As it is seen: upright, and in square pixels. */
export function seenSize(track: StoredTrack): Size {
  const [across = 1, down = 1] = formatOf(track.caps).fields.get("pixel-aspect-ratio")?.split("/").map(Number) ?? [];
  const { width, height } = uprightSize(track);
  const stretch = across / down;
  return swapsSides(track.display ?? {}) ? { width, height: height * stretch } : { width: width * stretch, height };
}

/** Encoders take only even sides. */
export const evenly = (side: number): number => Math.max(2, 2 * Math.round(side / 2));

export class Pictures {
  private readonly decoded: AsyncGenerator<Unit>;
  private current: Unit | undefined;
  private next: Unit | undefined;

  /** `elements` work on the upright picture before it is scaled, and each has its "!". */
  constructor({ frames }: Cut, { width, height }: Size, elements = "") {
    const upright = turning(frames[0]?.track.display ?? {});
    const caps = `video/x-raw,format=I420,width=${evenly(width)},height=${evenly(height)},pixel-aspect-ratio=1/1`;
    const description = `appsrc name=in0 ! ${DECODER} ! ${upright}videoconvert ! ${elements}videoscale ! ${caps}`;
    this.decoded = convert(description, unitsOf(frames));
  }

  /** Ask in the order of showing. For a frame that cannot be decoded, it gives the nearest earlier one. */
  async of({ time }: Frame): Promise<Unit | undefined> {
    for (;;) {
      this.next ??= (await this.decoded.next()).value;
      if (!this.next || this.next.time > time + TIME_ERROR_MS) return this.current ?? this.next;
      [this.current, this.next] = [this.next, undefined];
    }
  }
}

/** For an encoder, which plans by the frame rate. */
export function withRate(unit: Unit, rate: string): Unit {
  return { ...unit, caps: `${unit.caps.replace(/, ?framerate=[^,]*/, "")},framerate=${rate}` };
}
