import type { Status } from "../api/types";
import { durationText, skewText } from "../api/wording";
import { make, setText } from "./dom";

const port = (number: number | null): string => (number === null ? "Off" : `Port ${number}`);

/** A fact that is undefined is left out. */
const FACTS: [string, (status: Status) => string | undefined][] = [
  ["Version", ({ version }) => version],
  ["Up for", ({ uptime }) => durationText(uptime)],
  ["Engine", ({ engine }) => engine],
  [
    "Viewers",
    ({ streams, max_clients }) => `${streams.reduce((sum, { clients }) => sum + clients, 0)} of ${max_clients}`,
  ],
  ["RTSP", ({ rtsp_port }) => port(rtsp_port)],
  ["WebRTC", ({ webrtc_port }) => port(webrtc_port)],
  ["Stereo skew", ({ stereo }) => (typeof stereo?.skew_ms === "number" ? skewText(stereo.skew_ms) : undefined)],
];

/** The daemon as a whole, in a few figures. */
export class About {
  private readonly items = FACTS.map(([title, text]) => {
    const value = make("dd");
    return { text, value, element: make("div", {}, make("dt", {}, title), value) };
  });

  constructor(parent: HTMLElement) {
    parent.append(make("dl", {}, ...this.items.map(({ element }) => element)));
  }

  update(status: Status): void {
    for (const { text, value, element } of this.items) {
      const shown = text(status);
      element.hidden = shown === undefined;
      setText(value, shown ?? "");
    }
  }
}
