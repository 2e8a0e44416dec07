import { AUTO_RENDITION, MAIN_RENDITION } from "../api/constants";
import { make } from "./dom";

const LABELS = new Map([
  [AUTO_RENDITION, "Auto"],
  [MAIN_RENDITION, "Original"],
]);

/** Chooses one of a stream's renditions. It is hidden where none is configured. */
export class QualityMenu {
  readonly element: HTMLSelectElement;
  private offered = "";

  constructor(
    stream: string,
    public chosen: string,
    onChange: () => void,
  ) {
    this.element = make("select", { ariaLabel: `Quality of ${stream}`, hidden: true });
    this.element.onchange = () => {
      this.chosen = this.element.value;
      onChange();
    };
  }

  update(qualities: string[]): void {
    if (qualities.join() === this.offered) return;
    this.offered = qualities.join();
    // A reload may have taken it away.
    if (!qualities.includes(this.chosen)) this.chosen = AUTO_RENDITION;
    this.element.replaceChildren(...qualities.map((value) => make("option", { value }, LABELS.get(value) ?? value)));
    this.element.value = this.chosen;
    this.element.hidden = qualities.length <= LABELS.size;
  }
}
