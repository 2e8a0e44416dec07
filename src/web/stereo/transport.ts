import { clockText } from "../../api/wording";
import { addressWith, followLink } from "../address";
import { button, make, setText } from "../dom";
import { titleOf } from "../recording-row";
import type { Playback } from "./playback";

const preciseText = (seconds: number): string => `${clockText(seconds)}${(seconds % 1).toFixed(3).slice(1)}`;

/** The buttons and the slider of a recording that is played in the monitor. */
export class Transport {
  readonly element: HTMLElement;
  private playback: Playback | undefined;
  private readonly title = make("strong");
  private readonly toggle = make("button", {
    type: "button",
    className: "primary",
    onclick: () => this.playback?.toggle(),
  });
  private readonly slider = make("input", { type: "range", min: "0", step: "any", ariaLabel: "Position" });
  private readonly clock = make("output", { ariaLabel: "Time", ariaLive: "off" });
  private readonly leave = make("a", { className: "button", onclick: followLink }, "Back to live");
  private readonly moving: HTMLElement;

  constructor() {
    this.slider.oninput = () => this.playback?.seek(this.slider.valueAsNumber);
    const back = button("−1", "−1 frame", () => this.playback?.step(-1));
    const forward = button("+1", "+1 frame", () => this.playback?.step(1));
    this.moving = make("div", { className: "moving" }, this.toggle, back, forward, this.slider, this.clock);
    this.element = make("div", { className: "transport", hidden: true }, this.title, this.leave, this.moving);
  }

  update(playback: Playback | undefined): void {
    this.playback = playback;
    this.element.hidden = !playback;
    if (!playback) return;
    const { recording, duration, position, isPlaying, isBusy } = playback;
    this.element.ariaBusy = String(isBusy);
    this.leave.href = addressWith({ recording: undefined, at: undefined });
    this.moving.hidden = duration === 0;
    this.slider.max = String(duration);
    // While a seek is under way, the slider is ahead of the picture.
    if (!isBusy) this.slider.valueAsNumber = position;
    this.slider.ariaValueText = clockText(position);
    setText(this.title, recording ? titleOf(recording) : "");
    setText(this.toggle, isPlaying ? "Pause" : "Play");
    setText(this.clock, `${preciseText(Math.round(1000 * position) / 1000)} / ${clockText(duration)}`);
  }
}
