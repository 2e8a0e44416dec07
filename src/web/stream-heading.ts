import type { StreamState } from "../api/types";
import { make, setText } from "./dom";

const STATES: Record<StreamState, string> = {
  idle: "Waiting for a viewer",
  starting: "Starting",
  playing: "Playing",
  retrying: "Failing, and trying again",
  disabled: "Switched off",
};

/** A stream's name, which leads to that stream alone, and its state. */
export class StreamHeading {
  readonly element: HTMLElement;
  private readonly state = make("span", { className: "state" });

  constructor(name: string) {
    const alone = make("a", { href: `?${new URLSearchParams({ stream: name })}`, title: "Show it alone" }, name);
    this.element = make("div", { className: "heading" }, make("h2", {}, alone), this.state);
  }

  update(state: StreamState): void {
    this.state.dataset.state = state;
    setText(this.state, STATES[state]);
  }
}
