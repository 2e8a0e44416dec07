import { skewText } from "../../api/wording";
import { button, make, setText } from "../dom";
import { aspectOf, columnsOf, type Packing, type Rect } from "./layout";
import { Painter } from "./painter";
import type { Settings } from "./settings";
import type { Scene } from "./source";

/** The canvas, with what is written on and under it. It has a pixel for each of the screen's, as interlacing needs. */
export class Stage {
  readonly canvas = make("canvas", { role: "img", tabIndex: 0 });
  /** It also holds the sources' video elements. */
  readonly screen: HTMLElement;
  readonly caption: HTMLElement;
  readonly againButton: HTMLButtonElement;
  panes: Rect[] = [];
  private readonly painter = new Painter(this.canvas);
  private readonly alarm = make("p", { className: "alarm", role: "status" });
  private readonly badge = make("span", { className: "badge" });
  private readonly skew = make("span", { className: "skew" });
  private readonly remark = make("p", { className: "hint" });
  private painted: unknown[] = [];

  constructor(listener: { resized(): void; watchAgain(): void; toggleFullScreen(): void }) {
    const { canvas } = this;
    this.againButton = button("Watch", "Watch the pair", listener.watchAgain);
    this.againButton.className = "again";
    this.screen = make("div", { className: "stage" }, canvas, this.alarm, this.againButton);
    const fullScreen = button("Full screen", "Show the pair full screen", listener.toggleFullScreen);
    this.caption = make("div", { className: "caption" }, this.badge, this.skew, fullScreen, this.remark);
    canvas.ondblclick = listener.toggleFullScreen;
    new ResizeObserver(([entry]) => {
      const exact = entry?.devicePixelContentBoxSize?.[0];
      canvas.width = exact?.inlineSize ?? Math.round(canvas.clientWidth * devicePixelRatio);
      canvas.height = exact?.blockSize ?? Math.round(canvas.clientHeight * devicePixelRatio);
      this.painted = [];
      listener.resized();
    }).observe(canvas);
  }

  /** `problems` are those of the address. */
  show(scene: Scene, packing: Packing, settings: Settings, problems: string[]): void {
    const { eyes, state, label, alarm, remark, skewMs } = scene;
    const { canvas, screen, badge } = this;
    screen.dataset.state = badge.dataset.pairing = state;
    screen.classList.toggle("zoomed", settings.zoom > 1);
    badge.classList.toggle("live", state === "paired" && label.startsWith("Live"));
    canvas.ariaLabel = `The stereo pair, in the view ${settings.view}`;
    setText(badge, label);
    setText(this.alarm, alarm ?? "");
    setText(this.skew, skewMs === undefined ? "" : `Skew ${skewText(skewMs)}`);
    setText(this.remark, [...problems, remark ?? ""].join(" ").trim());

    const painted = [settings, packing, ...eyes.flatMap((eye) => [eye?.frame, eye?.isStale])];
    if (painted.every((part, index) => part === this.painted[index]) || canvas.width * canvas.height === 0) return;
    this.painted = painted;
    const image = (eyes[0] ?? eyes[1])?.frame.image;
    const aspect = (image ? aspectOf(image, packing, settings) : 16 / 9) * columnsOf(settings);
    screen.style.setProperty("--shape", aspect.toFixed(3));
    this.panes = this.painter.paint(scene, packing, settings);
  }
}
