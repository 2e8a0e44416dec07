import type { SessionStatus } from "../../api/types";
import type { Metric, Series } from "./format";

/** The metrics of each viewer. What a viewer does not tell has no series. */
export function viewerMetrics(sessions: SessionStatus[]): Metric[] {
  const each = (value: (session: SessionStatus) => number | null): Series[] =>
    sessions.flatMap((session): Series[] => {
      const found = value(session);
      return found === null ? [] : [[{ stream: session.stream, viewer: String(session.number) }, found]];
    });
  const facts = sessions.map(
    ({ stream, number, protocol, rendition, auto }): Series => [
      { stream, viewer: String(number), protocol, rendition, auto: String(auto) },
      1,
    ],
  );
  return [
    ["viewer_info", "A viewer's protocol, and the rendition that it gets now.", facts],
    ["viewer_round_trip_seconds", "To the viewer and back.", each(({ round_trip_ms: ms }) => ms && ms / 1000)],
    [
      "viewer_resent_packets_total",
      "Packets that the viewer was sent again.",
      each(({ resent_packets }) => resent_packets),
    ],
    [
      "viewer_loss_after_repair_ratio",
      "The viewer's loss that resending did not mend.",
      each(({ loss_after_repair }) => loss_after_repair),
    ],
  ];
}
