/** Draws two eyes in one of the views. It uses only the 2D canvas's own blending, which every browser has. */
import { drawGuides } from "./guides";
import { aspectOf, columnsOf, cropOf, fitted, type Packing, panesIn, pictureIn, type Rect } from "./layout";
import { SIDES, type Side } from "./pairing";
import type { Settings } from "./settings";
import type { Scene } from "./source";

const SQUARES_ACROSS = 12;
const STALE_OPACITY = 0.25;
/** From this many of the screen's pixels for one of the video's, they are drawn as squares. */
const SHARP_SCALE = 4;

type Context = CanvasRenderingContext2D;
/** Draws the eye that is shown on this side. */
type DrawEye = (context: Context, side: Side) => void;

function newContext(width: number, height: number): Context {
  return Object.assign(document.createElement("canvas"), { width, height }).getContext("2d") as Context;
}

function fill(context: Context, pane: Rect, style: string | CanvasPattern, operation: GlobalCompositeOperation): void {
  context.save();
  context.globalCompositeOperation = operation;
  context.fillStyle = style;
  context.fillRect(pane.x, pane.y, pane.width, pane.height);
  context.restore();
}

function squaresIn({ x, y, width, height }: Rect): Path2D {
  const path = new Path2D();
  const size = Math.max(1, Math.round(width / SQUARES_ACROSS));
  for (let row = 0; row * size < height; row++) {
    for (let column = 1 - (row % 2); column * size < width; column += 2)
      path.rect(x + column * size, y + row * size, size, size);
  }
  return path;
}

export class Painter {
  private readonly context: Context;
  /** For an eye that has to be changed before it meets the other. */
  private readonly layer = newContext(0, 0);
  private readonly oddRows: CanvasPattern;

  constructor(private readonly canvas: HTMLCanvasElement) {
    this.context = canvas.getContext("2d", { alpha: false }) as Context;
    const tile = newContext(1, 2);
    tile.fillRect(0, 1, 1, 1);
    this.oddRows = this.layer.createPattern(tile.canvas, "repeat") as CanvasPattern;
  }

  /** Returns the panes that it has drawn. */
  paint(eyes: Scene["eyes"], packing: Packing, settings: Settings): Rect[] {
    const { canvas, context } = this;
    const { view, swap, grey } = settings;
    fill(context, { x: 0, y: 0, width: canvas.width, height: canvas.height }, "#000", "source-over");
    const first = eyes[0] ?? eyes[1];
    if (!first) return [];
    const cameraOf = (side: Side): Side => (swap ? ((1 - side) as Side) : side);
    const panes = panesIn(canvas, aspectOf(first.frame.image, packing, settings), columnsOf(settings));
    const [pane] = panes as [Rect];
    const drawEye: DrawEye = (target, side) => {
      const camera = cameraOf(side);
      const eye = eyes[camera];
      if (!eye) return;
      const { image } = eye.frame;
      const own = panes[side] ?? pane;
      const picture = pictureIn(own, settings);
      const crop = cropOf(image, packing, camera);
      const flip = camera === 0 ? settings.flip_left : settings.flip_right;
      const shift = ((side - 0.5) * settings.shift * picture.width) / 100;
      target.save();
      target.beginPath();
      target.rect(own.x, own.y, own.width, own.height);
      target.clip();
      if (eye.isStale) target.globalAlpha = STALE_OPACITY;
      target.imageSmoothingEnabled = picture.width < SHARP_SCALE * crop.width;
      target.translate(picture.x + picture.width / 2 + shift, picture.y + picture.height / 2);
      target.scale(flip === "horizontal" || flip === "both" ? -1 : 1, flip === "vertical" || flip === "both" ? -1 : 1);
      const { width, height } = fitted(picture, aspectOf(image, packing, settings));
      target.drawImage(image, crop.x, crop.y, crop.width, crop.height, -width / 2, -height / 2, width, height);
      target.restore();
      if (grey && view === "anaglyph") fill(target, own, "#000", "saturation");
    };

    const live = SIDES.filter((side) => eyes[cameraOf(side)]?.isStale === false);
    context.save();
    if (view === "left" || view === "right") drawEye(context, view === "left" ? 0 : 1);
    else if (view === "side-by-side") for (const side of SIDES) drawEye(context, side);
    // An eye that has stopped is never mixed with one that has not.
    else if (live.length < 2) drawEye(context, live[0] ?? (eyes[cameraOf(0)] ? 0 : 1));
    else this.mix(view, pane, drawEye);
    context.restore();
    for (const each of panes) drawGuides(context, each, settings);
    return panes;
  }

  private mix(view: Exclude<Settings["view"], "left" | "right" | "side-by-side">, pane: Rect, drawEye: DrawEye): void {
    const { context } = this;
    drawEye(context, 0);
    if (view === "anaglyph" || view === "interlaced") {
      const layer = this.layerWith(drawEye);
      if (view === "interlaced") fill(layer, pane, this.oddRows, "destination-in");
      else {
        fill(context, pane, "#f00", "multiply");
        fill(layer, pane, "#0ff", "multiply");
        context.globalCompositeOperation = "lighter";
      }
      context.drawImage(layer.canvas, 0, 0);
      return;
    }
    if (view === "difference") context.globalCompositeOperation = "difference";
    else if (view === "blend") context.globalAlpha = 0.5;
    else context.clip(squaresIn(pane));
    drawEye(context, 1);
  }

  private layerWith(drawEye: DrawEye): Context {
    const { layer } = this;
    const { width, height } = this.canvas;
    if (layer.canvas.width !== width || layer.canvas.height !== height) Object.assign(layer.canvas, { width, height });
    fill(layer, { x: 0, y: 0, width, height }, "#000", "source-over");
    drawEye(layer, 1);
    return layer;
  }
}
