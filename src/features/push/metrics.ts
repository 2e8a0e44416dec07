import { type Metric, type Series, seriesOf, stateSeries } from "../../core/metrics/format";
import { PUSH_STATES, type PushStatus } from "./schemas";

export function pushMetrics(streams: { name: string; pushes: PushStatus[] }[]): Metric[] {
  // Two URLs may differ only in what is masked, so a push goes by its place in the config too.
  const all = streams.flatMap(({ name: stream, pushes }) =>
    pushes.map((each, index) => ({ ...each, labels: { stream, push: String(index + 1), url: each.url } })),
  );
  const delays = all.flatMap(({ labels, delay_ms }): Series[] =>
    delay_ms === null ? [] : [[labels, delay_ms / 1000]],
  );
  return [
    ["push_state", "1 for the state that the push is in.", stateSeries(all, PUSH_STATES)],
    ["push_reconnects_total", "Times that the push has gone live again.", seriesOf(all, "reconnects")],
    ["push_bytes_total", "Bytes of the stream that were given to the push.", seriesOf(all, "bytes")],
    ["push_dropped_frames_total", "Frames that did not reach the server whole.", seriesOf(all, "dropped_frames")],
    ["push_delay_seconds", "How long the oldest unacknowledged data has been on its way.", delays],
  ];
}
