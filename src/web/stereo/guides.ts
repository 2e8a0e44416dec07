/** The grid and the parallax guides, which are measured in the picture's width and so grow with the zoom. */
import { pictureIn, type Rect } from "./layout";
import type { Settings } from "./settings";

const COLOURS = { grid: "#ffffff73", zero: "#fff", near: "#ffb000", far: "#3cff6e" };
/** Where in a pane the guides stand. */
const STATIONS = [0.2, 0.5, 0.8];
/** A grid with lines closer than this, in pixels, would hide the picture. */
const MIN_SPACING = 4;

/** The places from `from` to `to` that are a whole number of steps from `origin`. */
function placesIn(from: number, to: number, origin: number, step: number): number[] {
  const first = Math.ceil((from - origin) / step);
  const count = Math.floor((to - origin) / step) - first + 1;
  return Array.from({ length: count }, (_, index) => origin + (first + index) * step);
}

export function drawGuides(context: CanvasRenderingContext2D, pane: Rect, settings: Settings): void {
  const { grid, near, far } = settings;
  const picture = pictureIn(pane, settings);
  const percent = picture.width / 100;
  const right = pane.x + pane.width;
  const thickness = Math.max(1, Math.round(devicePixelRatio));
  const upright = (x: number, colour: string): void => {
    context.fillStyle = colour;
    if (x >= pane.x && x < right) context.fillRect(Math.round(x), pane.y, thickness, pane.height);
  };
  if (grid * percent >= MIN_SPACING) {
    for (const x of placesIn(pane.x, right, picture.x + picture.width / 2, grid * percent)) upright(x, COLOURS.grid);
    for (const y of placesIn(pane.y, pane.y + pane.height - 1, picture.y + picture.height / 2, grid * percent)) {
      context.fillRect(pane.x, Math.round(y), pane.width, thickness);
    }
  }
  if (near === 0 && far === 0) return;
  for (const station of STATIONS) {
    const zero = pane.x + station * pane.width;
    upright(zero, COLOURS.zero);
    // What is nearer than the screen lies further left in the right eye.
    if (near > 0) upright(zero - near * percent, COLOURS.near);
    if (far > 0) upright(zero + far * percent, COLOURS.far);
  }
}
