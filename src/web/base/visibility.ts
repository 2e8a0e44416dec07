import { type ReadonlySignal, signal } from "@preact/signals";
import { onAbort } from "./lifetime";

/** Scrolling past a picture, or a glance at another tab, is not worth a new connection. */
const GRACE_MS = 2000;

/** Whether an element can be seen: it is on screen in a visible tab, or its video floats above other windows. */
export function watchVisibility(element: HTMLElement, until: AbortSignal): ReadonlySignal<boolean> {
  const isVisible = signal(false);
  let isOnScreen = false;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const check = (event?: Event): void => {
    const isLeaving = event?.type === "pagehide";
    const isSeen = (isOnScreen && !document.hidden) || element.contains(document.pictureInPictureElement);
    const apply = (): void => {
      isVisible.value = isSeen && !isLeaving;
    };
    clearTimeout(timer);
    // What the page itself has hidden is left at once, since its place among the viewers may be needed.
    if (isSeen || isLeaving || element.getClientRects().length === 0) apply();
    else timer = setTimeout(apply, GRACE_MS);
  };
  const observer = new IntersectionObserver((entries) => {
    isOnScreen = entries.at(-1)?.isIntersecting ?? false;
    check();
  });
  observer.observe(element);
  for (const type of ["visibilitychange", "enterpictureinpicture", "leavepictureinpicture", "pagehide", "pageshow"]) {
    addEventListener(type, check, { signal: until, capture: true });
  }
  onAbort(until, () => {
    clearTimeout(timer);
    observer.disconnect();
  });
  return isVisible;
}
