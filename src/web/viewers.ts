import type { Protocol, SessionStatus } from "../api/types";
import { durationText, percentText } from "../api/wording";
import { getJson, reasonOf, request } from "./api";
import { button, make, setText } from "./dom";
import { ownSessions } from "./own-sessions";

const PROTOCOLS: Record<Protocol, string> = {
  udp: "UDP",
  "rtsp-udp": "RTSP/UDP",
  "rtsp-tcp": "RTSP/TCP",
  webrtc: "WebRTC",
  mp4: "MP4",
};

const orDash = (value: number | null, text: (value: number) => string): string => (value === null ? "–" : text(value));

const COLUMNS: [string, (session: SessionStatus) => string][] = [
  ["Address", ({ target }) => target],
  ["Stream", ({ stream }) => stream],
  ["Rendition", ({ rendition, auto }) => (auto ? `${rendition} (auto)` : rendition)],
  ["Protocol", ({ protocol }) => PROTOCOLS[protocol]],
  ["For", ({ age }) => durationText(age)],
  ["Round trip", ({ round_trip_ms }) => orDash(round_trip_ms, (ms) => `${ms.toFixed(ms < 10 ? 1 : 0)} ms`)],
  ["Loss", ({ loss }) => orDash(loss, percentText)],
  ["Resent", ({ resent_packets }) => String(resent_packets)],
  ["After repair", ({ loss_after_repair }) => orDash(loss_after_repair, percentText)],
  ["Skipped", ({ dropped_frames }) => String(dropped_frames)],
];

/** The table of viewers. Rows are kept between refreshes, so that focus stays. */
export class Viewers {
  private readonly body = make("tbody");
  private readonly table: HTMLElement;
  private readonly notice = make("p", { className: "facts" });
  private readonly error = make("p", { className: "error", role: "alert" });
  private readonly rows = new Map<number, HTMLTableRowElement>();

  constructor(parent: HTMLElement) {
    const head = make("tr", {}, ...COLUMNS.map(([title]) => make("th", { scope: "col" }, title)), make("td"));
    this.table = make("table", { hidden: true }, make("thead", {}, head), this.body);
    parent.append(make("h2", {}, "Viewers"), this.notice, this.error, this.table);
  }

  async refresh(): Promise<void> {
    const { sessions } = await getJson<{ sessions: SessionStatus[] }>("api/v1/sessions");
    const ids = new Set(sessions.map(({ id }) => id));
    for (const id of this.rows.keys()) if (!ids.has(id)) this.remove(id);
    this.table.hidden = sessions.length === 0;
    setText(this.notice, sessions.length === 0 ? "Nobody is watching." : "");
    for (const session of sessions) {
      const { cells, classList } = this.rows.get(session.id) ?? this.add(session);
      classList.toggle("own", ownSessions.has(session.id));
      for (const [index, [, text]] of COLUMNS.entries()) setText(cells[index] as Element, text(session));
    }
  }

  private add(session: SessionStatus): HTMLTableRowElement {
    const drop = button(
      "Drop",
      `Drop the viewer ${session.target} of ${session.stream}`,
      () => void this.drop(session),
    );
    const cells = COLUMNS.map(([title]) => {
      const cell = make("td");
      // A phone has no room for the heading, and shows this in each cell.
      cell.dataset.label = title;
      return cell;
    });
    const row = make("tr", {}, ...cells, make("td", {}, make("span", { className: "tag" }, "This page"), drop));
    this.rows.set(session.id, row);
    return this.body.appendChild(row);
  }

  private async drop({ id, target, stream, protocol }: SessionStatus): Promise<void> {
    const who = ownSessions.has(id) ? "this page itself" : `the ${PROTOCOLS[protocol]} viewer ${target}`;
    if (!confirm(`Drop ${who} from “${stream}”?`)) return;
    setText(this.error, "");
    try {
      await request(`api/v1/sessions/${id}`, { method: "DELETE" });
      this.remove(id);
    } catch (error) {
      setText(this.error, `${target} was not dropped: ${reasonOf(error)}`);
    }
  }

  private remove(id: number): void {
    this.rows.get(id)?.remove();
    this.rows.delete(id);
  }
}
