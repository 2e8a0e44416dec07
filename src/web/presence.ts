/** Scrolling past a picture, or a glance at another tab, is not worth a new connection. */
const GRACE_MS = 2000;

/** Whether an element can be seen: it is on screen in a visible tab, or its video floats above other windows. */
export class Presence {
  isSeen = false;
  private isOnScreen = false;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private readonly closing = new AbortController();
  private readonly observer = new IntersectionObserver((entries) => {
    this.isOnScreen = entries.at(-1)?.isIntersecting ?? false;
    this.check();
  });

  constructor(
    private readonly element: HTMLElement,
    private readonly onChange: () => void,
  ) {
    this.observer.observe(element);
    for (const type of ["visibilitychange", "enterpictureinpicture", "leavepictureinpicture"]) {
      document.addEventListener(type, () => this.check(), { signal: this.closing.signal });
    }
  }

  close(): void {
    clearTimeout(this.timer);
    this.closing.abort();
    this.observer.disconnect();
  }

  private check(): void {
    const isSeen = (this.isOnScreen && !document.hidden) || this.element.contains(document.pictureInPictureElement);
    const apply = (): void => {
      this.isSeen = isSeen;
      this.onChange();
    };
    clearTimeout(this.timer);
    if (isSeen === this.isSeen) return;
    // What the page itself has hidden is left at once, since its place among the viewers may be needed.
    if (isSeen || this.element.closest("[hidden]")) apply();
    else this.timer = setTimeout(apply, GRACE_MS);
  }
}
