/** The size and rate of a video, and of a rendition of it. */
import { formatOf } from "../rtp/caps";
import { displayOf, swapsSides } from "../rtp/display";

export interface Shape {
  width: number;
  height: number;
  /** Nothing where the source has no fixed one. */
  framerate: number | undefined;
}

function fractionOf(text = ""): number | undefined {
  const [top = 0, bottom = 1] = text.split("/").map(Number);
  return top / bottom || undefined;
}

export function sourceShapeOf(caps: string): Shape {
  const { fields } = formatOf(caps);
  return {
    width: Number(fields.get("width")),
    height: Number(fields.get("height")),
    framerate: fractionOf(fields.get("framerate")),
  };
}

/** It is upright. The aspect ratio stays, with square pixels and even sides, and neither side grows. */
export function shapeOf({ height, framerate }: Partial<Shape>, caps: string): Shape {
  const { fields } = formatOf(caps);
  const coded = sourceShapeOf(caps);
  const isOnItsSide = swapsSides(displayOf(fields));
  const source = isOnItsSide ? { ...coded, width: coded.height, height: coded.width } : coded;
  const aspect =
    (source.width * (fractionOf(fields.get("pixel-aspect-ratio")) ?? 1) ** (isOnItsSide ? -1 : 1)) / source.height;
  const even = (pixels: number, most: number): number => Math.max(2, Math.min(2 * Math.round(pixels / 2), most & ~1));
  const fitting = even(Math.min(height ?? Infinity, source.height, source.width / aspect), source.height);
  const rate = source.framerate;
  return {
    width: even(fitting * aspect, source.width),
    height: fitting,
    framerate: framerate && framerate < (rate ?? Infinity) ? framerate : rate,
  };
}
