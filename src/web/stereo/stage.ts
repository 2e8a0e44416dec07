/** Keeps the monitor's canvas painted. Frames go straight to it, and only a change of its caption is rendered. */
import { useSignal } from "@preact/signals";
import type { RefObject } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { every, follow, onAbort, useLifetime } from "../base/lifetime";
import { followGestures } from "./gestures";
import { aspectOf, columnsOf, type Packing, type Rect } from "./layout";
import { Painter } from "./painter";
import type { Settings, SettingsAccess } from "./settings";
import { emptyScene, type Scene, type Source, withShapesCompared } from "./source";

/** An eye that stops makes no event, so the scene is looked at this often. */
const CHECK_INTERVAL_MS = 100;

/** `shape` is the width of what is drawn, over its height. */
type Caption = Omit<Scene, "eyes"> & { shape?: string };

/** The canvas has a pixel for each of the screen's, as interlacing needs. */
function followSize(canvas: HTMLCanvasElement, onResize: () => void, until: AbortSignal): void {
  const observer = new ResizeObserver(([entry]) => {
    const exact = entry?.devicePixelContentBoxSize?.[0];
    canvas.width = exact?.inlineSize ?? Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = exact?.blockSize ?? Math.round(canvas.clientHeight * devicePixelRatio);
    onResize();
  });
  observer.observe(canvas);
  onAbort(until, () => observer.disconnect());
}

export function useStage(
  source: Source | undefined,
  packing: Packing,
  settings: Settings,
  access: SettingsAccess,
): { canvas: RefObject<HTMLCanvasElement | null>; caption: Caption } {
  const canvas = useRef<HTMLCanvasElement>(null);
  const caption = useSignal<Caption>(emptyScene("Connecting…"));
  const shown = useSignal(settings);
  const fault = useSignal<unknown>();
  // Thrown here, a fault in painting is shown by the page's boundary. Otherwise the last picture would pass for live.
  if (fault.value) throw fault.value;
  useLayoutEffect(() => {
    shown.value = settings;
  }, [settings]);

  const start = (until: AbortSignal): void => {
    const element = canvas.current;
    if (!element || !source) return;
    const painter = new Painter(element);
    let panes: Rect[] = [];
    let painted: unknown[] = [];
    let isDue = false;
    const paint = (): void => {
      const now = shown.peek();
      const { eyes, ...words } = withShapesCompared(source.scene);
      const image = (eyes[0] ?? eyes[1])?.frame.image;
      const shape = ((image ? aspectOf(image, packing, now) : 16 / 9) * columnsOf(now)).toFixed(3);
      if (JSON.stringify({ ...words, shape }) !== JSON.stringify(caption.peek())) caption.value = { ...words, shape };
      const parts = [now, ...eyes.flatMap((eye) => [eye?.frame, eye?.isStale])];
      if (parts.every((part, index) => part === painted[index]) || element.width * element.height === 0) return;
      painted = parts;
      panes = painter.paint(eyes, packing, now);
    };
    const update = (): void => {
      isDue = false;
      try {
        if (!until.aborted && !document.hidden) paint();
      } catch (error) {
        fault.value = error;
      }
    };
    follow(until, () => {
      void [source.version.value, shown.value];
      if (!isDue) requestAnimationFrame(update);
      isDue = true;
    });
    every(CHECK_INTERVAL_MS, until, update);
    const repaint = (): void => {
      painted = [];
      update();
    };
    followSize(element, repaint, until);
    followGestures(element, access, () => panes);
  };
  useLifetime(start, [source]);
  return { canvas, caption: caption.value };
}
