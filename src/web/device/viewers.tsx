import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import type { Protocol, SessionStatus } from "../../api/types";
import { durationText, percentText } from "../../api/wording";
import { type Failure, failureOf } from "../base/device";
import { repeat, useLifetime } from "../base/lifetime";
import { device } from "../page/account";
import { Alert, Button, useRequest } from "../page/widgets";
import { ownSessions } from "../player/transport";

const POLL_INTERVAL_MS = 1000;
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

/** A phone has no room for the table's heading, and shows each cell's `data-label` instead. */
function Row({ session, onDrop }: { session: SessionStatus; onDrop(): void }): JSX.Element {
  return (
    <tr>
      {COLUMNS.map(([title, text]) => (
        <td key={title} data-label={title}>
          {text(session)}
        </td>
      ))}
      <td>
        {ownSessions.includes(session.id) && <span class="tag">This page</span>}
        <Button text="Drop" label={`Drop the viewer ${session.target} of ${session.stream}`} onClick={onDrop} />
      </td>
    </tr>
  );
}

export function Viewers(): JSX.Element {
  const reply = useSignal<{ sessions: SessionStatus[] } | Failure>();
  const load = async (): Promise<void> => {
    reply.value = await device.value.get<{ sessions: SessionStatus[] }>("api/v1/sessions").catch(failureOf);
  };
  useLifetime((until) => repeat(POLL_INTERVAL_MS, until, load), []);
  const { error, run } = useRequest(load);
  const drop = ({ id, target, stream, protocol }: SessionStatus): void => {
    const who = ownSessions.includes(id) ? "this page itself" : `the ${PROTOCOLS[protocol]} viewer ${target}`;
    if (confirm(`Drop ${who} from “${stream}”?`)) void run(() => device.value.send("DELETE", `api/v1/sessions/${id}`));
  };
  const sessions = reply.value && "sessions" in reply.value ? reply.value.sessions : undefined;
  return (
    <section class="card" aria-label="Viewers">
      <h2>Viewers</h2>
      {sessions?.length === 0 && <p class="facts">Nobody is watching.</p>}
      <Alert
        text={
          reply.value && "code" in reply.value ? `No list: ${reply.value.message}` : error && `Not dropped: ${error}`
        }
      />
      <table hidden={!sessions?.length}>
        <thead>
          <tr>
            {COLUMNS.map(([title]) => (
              <th key={title}>{title}</th>
            ))}
            <td />
          </tr>
        </thead>
        <tbody>
          {sessions?.map((session) => (
            <Row key={session.id} session={session} onDrop={() => drop(session)} />
          ))}
        </tbody>
      </table>
    </section>
  );
}
