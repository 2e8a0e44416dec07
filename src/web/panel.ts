import type { Control, Permissions, Status, StreamStatus } from "../api/types";
import { bitrateText, encodingName, plural } from "../api/wording";
import { getJson, streamPath } from "./api";
import { ControlRow } from "./control";
import { draw, make, setText } from "./dom";
import type { Showing } from "./player";
import { conversionsText } from "./renditions";
import { StreamHeading } from "./stream-heading";

const NO_CONTROLS: Record<Permissions["operate"], string> = {
  yes: "No controls. List element.property names under “controls” in the config.",
  token: "Controls, recordings and the list of viewers need the admin token.",
  no: "Controls, recordings and the list of viewers are for the device itself, until its config has an admin_token.",
};

function errorText({ error, last_error, last_error_at }: StreamStatus): string {
  if (error !== null || last_error === null) return error ?? "";
  return `Last error${last_error_at ? `, ${new Date(last_error_at).toLocaleString()}` : ""}: ${last_error}`;
}

function adviceFor(showing: Showing | undefined): string {
  if (showing?.kind === "snapshots") return `Snapshots only: ${showing.why}`;
  const why = showing?.kind === "video" && showing.why;
  return why ? `This page gets it as MP4, with a little more delay: ${why}` : "";
}

/** What goes with a stream's picture: its state, what is wrong with it, and its controls. */
export class Panel {
  readonly element: HTMLElement;
  private readonly heading: StreamHeading;
  private readonly facts = make("p", { className: "facts" });
  private readonly conversions = make("p", { className: "hint lines" });
  private readonly advice = make("p", { className: "hint" });
  private readonly error = make("p", { className: "error" });
  private readonly controls = make("div", { className: "controls" });
  private rows = new Map<string, ControlRow>();

  constructor(private readonly name: string) {
    this.heading = new StreamHeading(name);
    const notes = make("div", {}, this.heading.element, this.facts, this.advice, this.conversions, this.error);
    this.element = make("section", { className: "card panel", ariaLabel: `Controls of ${name}` }, notes, this.controls);
  }

  update(stream: StreamStatus, status: Status, permissions: Permissions, showing: Showing | undefined): void {
    const { state, clients, restarts, error, tracks, bitrate } = stream;
    this.heading.update(state);
    const flow = state === "playing" ? [bitrateText(bitrate)] : [];
    const facts = [...tracks.map(encodingName), ...flow, plural(clients, "viewer"), plural(restarts, "restart")];
    setText(this.facts, facts.join(" · "));
    setText(this.error, errorText(stream));
    this.error.classList.toggle("past", error === null);
    setText(this.conversions, conversionsText(stream.renditions));
    setText(this.advice, adviceFor(showing));
    if (status.engine !== "native") this.drawControls([], "The gst-launch engine has no controls.");
    else if (permissions.operate !== "yes") this.drawControls([], NO_CONTROLS[permissions.operate]);
  }

  async refreshControls(): Promise<void> {
    const askedAt = performance.now();
    const { controls } = await getJson<{ controls: Control[] }>(streamPath(this.name, "controls"));
    this.drawControls(controls, NO_CONTROLS.yes);
    for (const control of controls) this.rows.get(control.name)?.update(control, askedAt);
  }

  private drawControls(controls: Control[], whyNone: string): void {
    draw(this.controls, [whyNone, controls.map((control) => ({ ...control, value: 0 }))], () => {
      this.rows = new Map(controls.map((control) => [control.name, new ControlRow(this.name, control)]));
      if (controls.length === 0) return [make("p", { className: "facts" }, whyNone)];
      return Array.from(this.rows.values(), ({ element }) => element);
    });
  }
}
