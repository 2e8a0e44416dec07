import type { Protocol, SessionStatus } from "../common/api/types";
import { durationText, percentText } from "../common/api/wording";
import { getJson, request } from "./api";
import { button, make, setText } from "./dom";

const PROTOCOLS: Record<Protocol, string> = {
  udp: "UDP",
  "rtsp-udp": "RTSP/UDP",
  "rtsp-tcp": "RTSP/TCP",
  webrtc: "WebRTC",
  mp4: "MP4",
};

const COLUMNS: [string, (session: SessionStatus) => string][] = [
  ["Address", ({ target }) => target],
  ["Stream", ({ stream }) => stream],
  ["Rendition", ({ rendition }) => rendition],
  ["Protocol", ({ protocol }) => PROTOCOLS[protocol]],
  ["For", ({ age }) => durationText(age)],
  ["Loss", ({ loss }) => (loss === null ? "–" : percentText(loss))],
  ["Skipped frames", ({ dropped_frames }) => String(dropped_frames)],
];

/** The table of viewers. Rows are kept between refreshes, so that focus stays. */
export class Viewers {
  private readonly body = make("tbody");
  private readonly rows = new Map<number, HTMLTableRowElement>();

  constructor(parent: HTMLElement) {
    const head = make("tr", {}, ...COLUMNS.map(([title]) => make("th", { scope: "col" }, title)), make("td"));
    parent.append(make("h2", {}, "Viewers"), make("table", {}, make("thead", {}, head), this.body));
  }

  async refresh(): Promise<void> {
    const { sessions } = await getJson<{ sessions: SessionStatus[] }>("api/v1/sessions");
    const ids = new Set(sessions.map(({ id }) => id));
    for (const id of this.rows.keys()) if (!ids.has(id)) this.remove(id);
    for (const session of sessions) {
      const { cells } = this.rows.get(session.id) ?? this.add(session);
      for (const [index, [, text]] of COLUMNS.entries()) setText(cells[index] as Element, text(session));
    }
  }

  private add({ id, target }: SessionStatus): HTMLTableRowElement {
    const drop = button("Drop", `Drop the viewer ${target}`, () => {
      // If it fails, the next refresh brings the row back.
      request(`api/v1/sessions/${id}`, { method: "DELETE" }).catch(() => undefined);
      this.remove(id);
    });
    const row = make("tr", {}, ...COLUMNS.map(() => make("td")), make("td", {}, drop));
    this.rows.set(id, row);
    return this.body.appendChild(row);
  }

  private remove(id: number): void {
    this.rows.get(id)?.remove();
    this.rows.delete(id);
  }
}
