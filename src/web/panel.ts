import type { Control, Permissions, Status, StreamState, StreamStatus } from "../common/api/types";
import { encodingName, percentText, plural } from "../common/api/wording";
import { getJson, request, streamPath } from "./api";
import { Chart } from "./chart";
import { commandRow, commandsFor } from "./commands";
import { ControlRow } from "./control";
import { make, setText } from "./dom";
import { conversionsText, renditionText } from "./renditions";

const STATES: Record<StreamState, string> = {
  idle: "Waiting for a viewer",
  starting: "Starting",
  playing: "Playing",
  retrying: "Failing, and trying again",
  disabled: "Switched off",
};

const NO_CONTROLS: Record<Permissions["operate"], string> = {
  yes: "None. List element.property names under “controls” in the config.",
  token: "Controls and the list of viewers need the admin token.",
  no: "Controls and the list of viewers are for the device itself, until its config has an admin_token.",
};

/** How this page gets the stream. */
export interface Watching {
  quality: string;
  whyMp4: string | undefined;
}

/** All about one stream but its picture. */
export class Panel {
  readonly element: HTMLElement;
  private readonly state = make("span", { className: "state" });
  private readonly facts = make("p", { className: "facts" });
  private readonly destinations = make("p", { className: "facts" });
  private readonly renditions = make("p", { className: "facts lines" });
  private readonly conversions = make("p", { className: "conversions lines" });
  private readonly transport = make("p", { className: "facts" });
  private readonly error = make("p", { className: "error" });
  private readonly chart = new Chart();
  private readonly controls = make("div");
  private readonly commands = make("div");
  private readonly pipeline = make("div");
  private isUnknown = false;
  private rows = new Map<string, ControlRow>();
  private readonly drawnFrom = new Map<HTMLElement, string>();

  constructor(private readonly name: string) {
    const part = (...children: Node[]): HTMLElement => make("div", {}, ...children);
    const alone = make("a", { href: `?${new URLSearchParams({ stream: name })}`, title: "Show it alone" }, name);
    const heading = make("div", { className: "heading" }, make("h2", {}, alone), this.state);
    const notes = [this.facts, this.renditions, this.destinations, this.transport, this.conversions, this.error];
    const folded = (title: string, content: Node): Node =>
      make("details", { ontoggle: () => this.learnTracks() }, make("summary", {}, title), content);
    this.element = make(
      "section",
      { className: "card panel", ariaLabel: `Stream ${name}` },
      part(heading, ...notes, this.chart.element),
      part(make("h3", {}, "Controls"), this.controls),
      folded("Watch in a player", this.commands),
      folded("Pipeline and caps", this.pipeline),
    );
  }

  update(stream: StreamStatus, status: Status, permissions: Permissions, { quality, whyMp4 }: Watching): void {
    const { state, clients, restarts, error, last_error, tracks, pipeline } = stream;
    this.isUnknown = state === "idle" && tracks.length === 0;
    this.state.dataset.state = state;
    setText(this.state, STATES[state]);
    const facts = [...tracks.map(encodingName), plural(clients, "viewer"), plural(restarts, "restart")];
    setText(this.facts, facts.join(" · "));
    setText(this.error, error ?? (last_error ? `Last error: ${last_error}` : ""));
    this.error.classList.toggle("past", error === null);
    this.chart.add(stream.bitrate, stream.loss_reported ? stream.loss : undefined);
    const sentTo = stream.destinations.map(
      ({ destination, loss }) => destination + (loss === null ? "" : ` (${percentText(loss)} loss)`),
    );
    setText(this.destinations, sentTo.length > 0 ? `Destinations: ${sentTo.join(", ")}` : "");
    setText(this.renditions, stream.renditions.map(renditionText).join("\n"));
    setText(this.conversions, conversionsText(stream.renditions));
    setText(this.transport, whyMp4 ? `This page gets it as MP4, with a little more delay: ${whyMp4}` : "");

    const commands = commandsFor(stream, status, permissions.locked, quality);
    this.draw(this.commands, commands, () => commands.map((command) => commandRow(this.name, command)));
    const texts = [pipeline.replaceAll(" ! ", "\n  ! "), ...tracks.map(({ caps }) => caps)];
    this.draw(this.pipeline, texts, () => texts.map((text) => make("pre", {}, text)));
    if (status.engine !== "native") this.showControls([], "The gst-launch engine has no controls.");
    else if (permissions.operate !== "yes") this.showControls([], NO_CONTROLS[permissions.operate]);
  }

  async refreshControls(): Promise<void> {
    const { controls } = await getJson<{ controls: Control[] }>(streamPath(this.name, "controls"));
    this.showControls(controls, NO_CONTROLS.yes);
  }

  /** The commands and the caps need the tracks, which a stream that has never run tells only when it is asked. */
  private learnTracks(): void {
    if (this.isUnknown) request(`info?stream=${encodeURIComponent(this.name)}`).catch(() => undefined);
  }

  private showControls(controls: Control[], whyNone: string): void {
    this.draw(this.controls, [whyNone, controls.map((control) => ({ ...control, value: 0 }))], () => {
      this.rows = new Map(controls.map((control) => [control.name, new ControlRow(this.name, control)]));
      if (controls.length === 0) return [make("p", { className: "facts" }, whyNone)];
      return Array.from(this.rows.values(), ({ element }) => element);
    });
    for (const control of controls) this.rows.get(control.name)?.update(control);
  }

  /** Rebuilds only on a change, so that focus and selection stay. */
  private draw(parent: HTMLElement, data: unknown, children: () => Node[]): void {
    const key = JSON.stringify(data);
    if (this.drawnFrom.get(parent) !== key) parent.replaceChildren(...children());
    this.drawnFrom.set(parent, key);
  }
}
