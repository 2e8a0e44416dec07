import type { JSX } from "preact";
import type { Status } from "../../api/types";
import { durationText, skewText } from "../../api/wording";

const portText = (port: number | null): string => (port === null ? "Off" : `Port ${port}`);

/** The daemon as a whole, in a few figures. */
export function About({ status }: { status: Status }): JSX.Element {
  const skewMs = status.stereo?.skew_ms;
  const facts = {
    Version: status.version,
    "Up for": durationText(status.uptime),
    Engine: status.engine,
    Viewers: `${status.streams.reduce((sum, { clients }) => sum + clients, 0)} of ${status.max_clients}`,
    RTSP: portText(status.rtsp_port),
    WebRTC: portText(status.webrtc_port),
    ...(typeof skewMs === "number" && { "Stereo skew": skewText(skewMs) }),
  };
  return (
    <section id="about" class="card" aria-label="The daemon">
      <dl>
        {Object.entries(facts).map(([title, text]) => (
          <div key={title}>
            <dt>{title}</dt>
            <dd>{text}</dd>
          </div>
        ))}
      </dl>
    </section>
  );
}
