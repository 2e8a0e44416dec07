/** Where the eyes lie on the canvas. It has no I/O. */
import type { StereoStatus } from "../../features/stereo/schemas";
import type { Side } from "./pairing";
import type { Settings } from "./settings";

export type Packing = StereoStatus["layout"];

/** A rendition's size is rounded to even numbers, which changes its shape by less than this. */
export const SHAPE_TOLERANCE = 0.02;

export interface Size {
  width: number;
  height: number;
}

export interface Rect extends Size {
  x: number;
  y: number;
}

/** The part of a frame that is this camera's. */
export function cropOf({ width, height }: Size, packing: Packing, camera: Side): Rect {
  if (packing === "side-by-side") return { x: (camera * width) / 2, y: 0, width: width / 2, height };
  if (packing === "top-bottom") return { x: 0, y: (camera * height) / 2, width, height: height / 2 };
  return { x: 0, y: 0, width, height };
}

/** An eye's width over its height. */
export function aspectOf(frame: Size, packing: Packing, { stretch }: Settings): number {
  const { width, height } = stretch ? frame : cropOf(frame, packing, 0);
  return width / height;
}

export function columnsOf({ view }: Settings): number {
  return view === "side-by-side" ? 2 : 1;
}

/** One rectangle for each column, as large as fits, on whole pixels. */
export function panesIn(canvas: Size, aspect: number, columns: number): Rect[] {
  // The canvas has the picture's shape to within a pixel of its height, which must not leave a black line.
  const width = Math.floor(Math.min(canvas.width / columns, (canvas.height + 1) * aspect));
  const height = Math.min(canvas.height, Math.round(width / aspect));
  const left = Math.floor((canvas.width - columns * width) / 2);
  const y = Math.floor((canvas.height - height) / 2);
  return Array.from({ length: columns }, (_, column) => ({ x: left + column * width, y, width, height }));
}

/** The largest rectangle of that shape in the middle of `outer`. A difference of rounding is stretched away. */
export function fitted(outer: Size, aspect: number): Size {
  const ratio = aspect / (outer.width / outer.height);
  if (Math.abs(ratio - 1) < SHAPE_TOLERANCE) return outer;
  return { width: outer.width * Math.min(1, ratio), height: outer.height / Math.max(1, ratio) };
}

/** Where the whole picture lies, of which a zoomed pane shows a part. */
export function pictureIn(pane: Rect, { zoom, x, y }: Settings): Rect {
  const width = pane.width * zoom;
  const height = pane.height * zoom;
  return {
    x: pane.x + pane.width / 2 - width * (0.5 + x / 100),
    y: pane.y + pane.height / 2 - height * (0.5 + y / 100),
    width,
    height,
  };
}
