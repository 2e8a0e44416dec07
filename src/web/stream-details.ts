import type { Permissions, Status, StreamStatus } from "../api/types";
import { percentText } from "../api/wording";
import { request } from "./api";
import { Chart } from "./chart";
import { commandRow, commandsFor, tokenHint } from "./commands";
import { draw, make, setText } from "./dom";
import { renditionText } from "./renditions";
import { StreamHeading } from "./stream-heading";

function pushText({ url, rendition, state, error }: StreamStatus["pushes"][number]): string {
  return `Push of ${rendition} to ${url}: ${state}${error ? ` (${error})` : ""}`;
}

/** A stream on the device's tab: its chart, where else it goes, commands for other players, and its pipeline. */
export class StreamDetails {
  readonly element: HTMLElement;
  private readonly heading: StreamHeading;
  private readonly destinations = make("p", { className: "facts" });
  private readonly renditions = make("p", { className: "facts lines" });
  private readonly pushes = make("p", { className: "facts lines" });
  private readonly chart = new Chart();
  private readonly commands = make("div");
  private readonly pipeline = make("div");
  private isUnknown = false;

  constructor(private readonly name: string) {
    this.heading = new StreamHeading(name);
    const folded = (title: string, content: Node): Node =>
      make("details", { ontoggle: () => this.learnTracks() }, make("summary", {}, title), content);
    this.element = make(
      "section",
      { className: "card details", ariaLabel: `Stream ${name}` },
      make("div", {}, this.heading.element, this.chart.element, this.renditions, this.destinations, this.pushes),
      folded("Watch in a player", this.commands),
      folded("Pipeline and caps", this.pipeline),
    );
  }

  update(stream: StreamStatus, status: Status, { locked }: Permissions, quality: string): void {
    const { state, tracks, pipeline } = stream;
    this.isUnknown = state === "idle" && tracks.length === 0;
    this.heading.update(state);
    this.chart.add(stream.bitrate, stream.loss_reported ? stream.loss : undefined);
    const sentTo = stream.destinations.map(
      ({ destination, loss }) => destination + (loss === null ? "" : ` (${percentText(loss)} loss)`),
    );
    setText(this.destinations, sentTo.length > 0 ? `Destinations: ${sentTo.join(", ")}` : "");
    setText(this.pushes, stream.pushes.map(pushText).join("\n"));
    setText(this.renditions, stream.renditions.map(renditionText).join("\n"));

    const commands = commandsFor(stream, status, locked, quality);
    draw(this.commands, commands, () => [
      ...(locked ? [tokenHint()] : []),
      ...commands.map((command) => commandRow(this.name, command)),
    ]);
    const texts = [pipeline.replaceAll(" ! ", "\n  ! "), ...tracks.map(({ caps }) => caps)];
    draw(this.pipeline, texts, () => texts.map((text) => make("pre", {}, text)));
  }

  /** The commands and the caps need the tracks, which a stream that has never run tells only when it is asked. */
  private learnTracks(): void {
    if (this.isUnknown) request(`info?stream=${encodeURIComponent(this.name)}`).catch(() => undefined);
  }
}
