import { FLIPS } from "../../api/constants";
import { make } from "../dom";
import { QualityMenu } from "../quality-menu";
import { RANGES, type Settings, VIEWS } from "./settings";
import { shortcutHelp, toggledGrid, toggledGuides } from "./shortcuts";

type Change = (changes: Partial<Settings>) => void;

const titleOf = (name: string): string => `${name.charAt(0).toUpperCase()}${name.slice(1).replaceAll("-", " ")}`;
const group = (title: string, ...children: Node[]): HTMLElement =>
  make("fieldset", {}, make("legend", {}, title), make("div", {}, ...children));

/** The monitor's choices, as buttons and fields. */
export class Toolbar {
  readonly views: HTMLElement;
  readonly element: HTMLElement;
  private readonly followers: ((settings: Settings) => void)[] = [];
  private readonly quality: QualityMenu;
  private readonly stretch: HTMLElement;

  constructor(private readonly change: Change) {
    this.views = make(
      "div",
      { className: "views", role: "group", ariaLabel: "View" },
      ...VIEWS.map((view) =>
        this.toggle(
          titleOf(view),
          (now) => now.view === view,
          () => ({ view }),
        ),
      ),
    );
    this.quality = new QualityMenu("the pair", "", () => change({ rendition: this.quality.chosen }));
    this.stretch = this.toggle(
      "Stretch",
      ({ stretch }) => stretch,
      ({ stretch }) => ({ stretch: !stretch }),
    );
    this.stretch.title = "For a picture in which each eye is squeezed to half its size";
    const isGrey = ({ grey, view }: Settings): boolean => grey && view === "anaglyph";
    this.element = make(
      "div",
      { className: "tools" },
      group(
        "Eyes",
        this.toggle(
          "Swap",
          ({ swap }) => swap,
          ({ swap }) => ({ swap: !swap }),
        ),
        this.toggle("Grey anaglyph", isGrey, (now) => ({ grey: !isGrey(now), view: "anaglyph" })),
        this.stretch,
        this.quality.element,
      ),
      group("Flip", this.flipMenu("Left", "flip_left"), this.flipMenu("Right", "flip_right")),
      group("Shift, % of width", this.field("shift", "Shift slider", "range"), this.field("shift", "Shift")),
      group("Zoom", this.field("zoom", "Zoom slider", "range"), this.field("zoom", "Zoom")),
      group(
        "Grid, % of width",
        this.toggle("Grid", ({ grid }) => grid > 0, toggledGrid),
        this.field("grid", "Grid spacing"),
      ),
      group(
        "Parallax, % of width",
        this.toggle("Guides", ({ near, far }) => near > 0 || far > 0, toggledGuides),
        make("label", { className: "near" }, "Near", this.field("near", "Near guide")),
        make("label", { className: "far" }, "Far", this.field("far", "Far guide")),
      ),
      shortcutHelp(),
    );
  }

  show(settings: Settings): void {
    for (const follow of this.followers) follow(settings);
    this.quality.chosen = this.quality.element.value = settings.rendition;
  }

  /** `qualities` are the renditions that may be chosen. */
  offer(qualities: string[], isPacked: boolean): void {
    this.quality.update(qualities);
    this.stretch.hidden = !isPacked;
  }

  private toggle(
    title: string,
    isOn: (now: Settings) => boolean,
    changes: (now: Settings) => Partial<Settings>,
  ): HTMLElement {
    const element = make("button", { type: "button" }, title);
    this.followers.push((settings) => {
      element.ariaPressed = String(isOn(settings));
      element.onclick = () => this.change(changes(settings));
    });
    return element;
  }

  private flipMenu(title: string, key: "flip_left" | "flip_right"): HTMLElement {
    const options = FLIPS.map((value) => make("option", { value }, titleOf(value)));
    const menu = make("select", { ariaLabel: `Flip ${title.toLowerCase()}` }, ...options);
    menu.onchange = () => this.change({ [key]: menu.value });
    this.followers.push((settings) => {
      menu.value = settings[key];
    });
    return make("label", {}, title, menu);
  }

  private field(key: keyof typeof RANGES, ariaLabel: string, type = "number"): HTMLElement {
    const { min, max, step } = RANGES[key];
    const input = make("input", { type, ariaLabel, min: String(min), max: String(max), step: String(step) });
    // A number is taken when it is whole, so that the 1 of 12 does not count.
    input[type === "range" ? "oninput" : "onchange"] = () => this.change({ [key]: input.valueAsNumber || 0 });
    this.followers.push((settings) => {
      input.value = String(settings[key]);
    });
    return input;
  }
}
