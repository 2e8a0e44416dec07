import type { Control, ControlValue } from "../api/types";
import { bitrateText } from "../api/wording";
import { reasonOf, request, streamPath } from "./api";
import { make, setText } from "./dom";

/** An encoder accepts far more than is of use, so its slider covers this many bit/s, by ratio. */
const BITRATES = { min: 100_000, max: 50_000_000 };
/** How long a refusal stays, if nothing else happens to the control. */
const ERROR_SHOWN_MS = 8000;
const BITRATE_STEPS = 200;
/** A slider reaches at least this many times below the value that it starts with. */
const ROOM_AROUND_VALUE = 8;
/** A wider range than this is a type's limit, and no use as a slider. */
const MAX_SLIDER_RANGE = 100_000;

interface Scale {
  attributes: { min: string; max: string; step: string };
  valueAt(position: number): number;
  positionOf(value: number): number;
}

function scaleOf({ type, min = -Infinity, max = Infinity, bits_per_unit, value }: Control): Scale | undefined {
  if (bits_per_unit) {
    // An audio encoder's bitrate, or a thumbnail's, lies below that.
    const own = Number(value) > 0 ? Number(value) : undefined;
    const low = Math.max(min, Math.min(BITRATES.min / bits_per_unit, (own ?? Infinity) / ROOM_AROUND_VALUE));
    const high = Math.min(max, Math.max(BITRATES.max / bits_per_unit, own ?? 0));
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
  /** A reading that was asked for before this time may be from before the user's own change. */
  private settledAt = 0;
  /** The user has typed or dragged to a value, and not yet let go of it. */
  private isEditing = false;
  private errorTimer: ReturnType<typeof setTimeout> | undefined;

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
    this.element.oninput = () => {
      this.isEditing = true;
      this.showError("");
    };
    // An edit that ends where it began makes no change event.
    const endEdit = (): void => {
      this.isEditing = false;
    };
    this.element.addEventListener("focusout", endEdit);
    slider?.addEventListener("pointerup", endEdit);
    field.onkeydown = ({ key }) => {
      if (key !== "Escape") return;
      endEdit();
      this.show();
    };
    this.show();
  }

  /** Follows a change made elsewhere, also while it has the focus. `askedAt` is when the device was asked. */
  update(control: Control, askedAt: number): void {
    if (askedAt < this.settledAt) return;
    const hasChanged = control.value !== this.control.value;
    this.control = control;
    if (hasChanged) this.showError("");
    if (!this.isEditing) this.show();
  }

  private showError(message: string): void {
    clearTimeout(this.errorTimer);
    setText(this.error, message);
    if (message) this.errorTimer = setTimeout(() => setText(this.error, ""), ERROR_SHOWN_MS);
  }

  private show(): void {
    const { field, slider, scale } = this;
    const { value } = this.control;
    if (typeof value === "boolean") (field as HTMLInputElement).checked = value;
    else if (typeof value === "string") this.showText(value);
    else {
      this.showNumber(value);
      if (slider && scale) slider.valueAsNumber = scale.positionOf(value);
    }
  }

  /** Writing the same text again would move the caret, and close an open menu. */
  private showText(text: string): void {
    if (this.field.value !== text) this.field.value = text;
  }

  private showNumber(value: number): void {
    const { bits_per_unit } = this.control;
    this.showText(String(Number(value.toPrecision(12))));
    setText(this.hint, bits_per_unit ? bitrateText(value * bits_per_unit) : "");
    if (this.slider) this.slider.ariaValueText = this.hint.textContent || this.field.value;
  }

  private send(value: ControlValue): void {
    const path = streamPath(this.stream, `controls/${encodeURIComponent(this.control.name)}`);
    this.isEditing = false;
    this.settledAt = Infinity;
    const sending: Promise<void> = this.sending.then(async () => {
      if (this.sending !== sending) return;
      try {
        this.control = await (await request(path, { method: "PUT", body: JSON.stringify({ value }) })).json();
        this.showError("");
      } catch (error) {
        this.showError(reasonOf(error));
      }
      if (this.sending !== sending) return;
      this.settledAt = performance.now();
      if (!this.isEditing) this.show();
    });
    this.sending = sending;
  }
}
