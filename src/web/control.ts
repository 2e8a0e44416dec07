import type { Control, ControlValue } from "../common/api/types";
import { bitrateText } from "../common/api/wording";
import { reasonOf, request, streamPath } from "./api";
import { make, setText } from "./dom";

/** An encoder accepts far more than is of use, so its slider covers this many bit/s, by ratio. */
const BITRATES = { min: 100_000, max: 50_000_000 };
const BITRATE_STEPS = 200;
/** A wider range than this is a type's limit, and no use as a slider. */
const MAX_SLIDER_RANGE = 100_000;

interface Scale {
  attributes: { min: string; max: string; step: string };
  valueAt(position: number): number;
  positionOf(value: number): number;
}

function scaleOf({ type, min = -Infinity, max = Infinity, bits_per_unit }: Control): Scale | undefined {
  if (bits_per_unit) {
    const low = Math.max(min, BITRATES.min / bits_per_unit);
    const high = Math.min(max, BITRATES.max / bits_per_unit);
    return {
      attributes: { min: "0", max: String(BITRATE_STEPS), step: "1" },
      valueAt: (position) => Math.round(low * (high / low) ** (position / BITRATE_STEPS)),
      positionOf: (value) => (BITRATE_STEPS * Math.log(Math.max(low, value) / low)) / Math.log(high / low),
    };
  }
  if (max - min > MAX_SLIDER_RANGE) return undefined;
  const step = String(type === "integer" ? 1 : (max - min) / 200);
  return { attributes: { min: String(min), max: String(max), step }, valueAt: Number, positionOf: Number };
}

function fieldFor({ type, choices = [], min, max }: Control): HTMLInputElement | HTMLSelectElement {
  if (type === "enum") return make("select", {}, ...choices.map((choice) => make("option", { value: choice }, choice)));
  if (type === "boolean" || type === "string") return make("input", { type: type === "boolean" ? "checkbox" : "text" });
  return make("input", { type: "number", min: String(min), max: String(max), step: type === "integer" ? "1" : "any" });
}

/** One control: a menu, a switch, a text, or a number with its slider. */
export class ControlRow {
  readonly element: HTMLElement;
  private readonly field: HTMLInputElement | HTMLSelectElement;
  private readonly scale: Scale | undefined;
  private readonly slider: HTMLInputElement | undefined;
  private readonly hint = make("small");
  private readonly error = make("small", { className: "error", role: "alert" });
  /** Requests go one at a time, so that the last value chosen is the one that stays. */
  private sending: Promise<void> = Promise.resolve();

  constructor(
    private readonly stream: string,
    private control: Control,
  ) {
    const field = fieldFor(control);
    const scale = field.type === "number" ? scaleOf(control) : undefined;
    const slider = scale && make("input", { type: "range", ariaLabel: `${control.name} slider`, ...scale.attributes });
    this.field = field;
    this.scale = scale;
    this.slider = slider;
    field.id = `${stream}/${control.name}`;
    field.onchange = () => this.send(field.type === "checkbox" ? (field as HTMLInputElement).checked : field.value);
    if (slider) {
      slider.oninput = () => this.showNumber(scale.valueAt(slider.valueAsNumber));
      slider.onchange = () => this.send(scale.valueAt(slider.valueAsNumber));
    }
    const label = make("label", { htmlFor: field.id, title: control.description }, control.name);
    const inputs = make("div", { className: "row" }, ...(slider ? [slider] : []), field);
    this.element = make("div", { className: "control" }, label, this.hint, inputs, this.error);
    this.show();
  }

  /** Follows a change made elsewhere, unless the user is in this row. */
  update(control: Control): void {
    this.control = control;
    if (!this.element.contains(document.activeElement)) this.show();
  }

  private show(): void {
    const { field, slider, scale } = this;
    const { value } = this.control;
    if (typeof value === "boolean") (field as HTMLInputElement).checked = value;
    else if (typeof value === "string") field.value = value;
    else {
      this.showNumber(value);
      if (slider && scale) slider.valueAsNumber = scale.positionOf(value);
    }
  }

  private showNumber(value: number): void {
    const { bits_per_unit } = this.control;
    this.field.value = String(Number(value.toPrecision(12)));
    setText(this.hint, bits_per_unit ? bitrateText(value * bits_per_unit) : "");
    if (this.slider) this.slider.ariaValueText = this.hint.textContent || this.field.value;
  }

  private send(value: ControlValue): void {
    const path = streamPath(this.stream, `controls/${encodeURIComponent(this.control.name)}`);
    const sending: Promise<void> = this.sending.then(async () => {
      if (this.sending !== sending) return;
      try {
        this.control = await (await request(path, { method: "PUT", body: JSON.stringify({ value }) })).json();
        setText(this.error, "");
      } catch (error) {
        setText(this.error, reasonOf(error));
      }
      if (this.sending === sending) this.show();
    });
    this.sending = sending;
  }
}
