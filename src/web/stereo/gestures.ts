import type { Rect } from "./layout";
import { clamp, RANGES, type SettingsAccess } from "./settings";

/** How much a notch of a wheel zooms, for each pixel that it would scroll. */
const ZOOM_PER_PIXEL = 0.005;

/**
 * Drags a zoomed picture, and zooms it by two fingers or by Ctrl and the wheel. A plain wheel still scrolls the page.
 * `panes` are in the canvas's own pixels.
 */
export function followGestures(canvas: HTMLCanvasElement, settings: SettingsAccess, panes: () => Rect[]): void {
  const pointers = new Map<number, { x: number; y: number }>();
  const placeOf = ({ offsetX, offsetY }: MouseEvent): { x: number; y: number } => {
    const scale = canvas.width / canvas.clientWidth;
    return { x: offsetX * scale, y: offsetY * scale };
  };

  /** The point of the picture that was at `from` comes to lie at `to`. */
  const carry = (from: { x: number; y: number }, to: { x: number; y: number }, factor: number): void => {
    const pane = panes().findLast(({ x }, index) => index === 0 || x <= from.x);
    if (!pane) return;
    const now = settings.current();
    const zoom = clamp(now.zoom * factor, RANGES.zoom.min, RANGES.zoom.max);
    const moved = (axis: "x" | "y", length: number): number => {
      const middle = pane[axis] + length / 2;
      return now[axis] + (100 * ((from[axis] - middle) / now.zoom - (to[axis] - middle) / zoom)) / length;
    };
    settings.change({ zoom, x: moved("x", pane.width), y: moved("y", pane.height) });
  };

  canvas.onpointerdown = (event) => {
    pointers.set(event.pointerId, placeOf(event));
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointerup = canvas.onpointercancel = ({ pointerId }) => pointers.delete(pointerId);
  canvas.onpointermove = (event) => {
    const from = pointers.get(event.pointerId);
    if (!from) return;
    const to = placeOf(event);
    pointers.set(event.pointerId, to);
    const other = [...pointers.values()].find((each) => each !== to);
    const distanceTo = ({ x, y }: typeof to): number => (other ? Math.max(1, Math.hypot(x - other.x, y - other.y)) : 1);
    carry(from, to, distanceTo(to) / distanceTo(from));
  };
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !document.fullscreenElement) return;
    event.preventDefault();
    carry(placeOf(event), placeOf(event), Math.exp(-ZOOM_PER_PIXEL * clamp(event.deltaY, -60, 60)));
  };
}
