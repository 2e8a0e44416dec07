import { PROTOCOLS, RENDITION_STATES, STREAM_STATES } from "../../api/constants";
import { droppedLogLines } from "../../platform/base/log";
import type { Services } from "../services";
import { type Metric, type Series, seriesOf, stateSeries } from "./format";
import { viewerMetrics } from "./viewer-metrics";

/** Viewers may read them, so they hold no session's id or address. */
export function coreMetrics(services: Services): Metric[] {
  const status = services.status("viewer");
  const sessions = services.sessions.all;
  const streams = status.streams.map((stream) => ({
    ...stream,
    labels: { stream: stream.name },
    byteRate: stream.bitrate / 8,
    isLossReported: Number(stream.loss_reported),
    warningCount: stream.warnings.length,
  }));
  const sent = services.streams.all.map((stream) => ({
    ...services.deliveries.of(stream).totals,
    labels: { stream: stream.name },
  }));
  const renditions = streams.flatMap(({ name: stream, renditions: own }) =>
    own.map((each) => ({ ...each, labels: { stream, rendition: each.name }, byteRate: each.bitrate / 8 })),
  );
  const clients = streams.flatMap(({ name }) =>
    PROTOCOLS.map((protocol): Series => {
      const own = sessions.filter(({ stream, viewer }) => stream.name === name && viewer.protocol === protocol);
      return [{ stream: name, protocol }, own.length];
    }),
  );
  return [
    ["build_info", "The daemon's version and engine.", [[{ version: status.version, engine: status.engine }, 1]]],
    ["uptime_seconds", "Time since the daemon started.", [[{}, status.uptime]]],
    ["max_clients", "The limit on viewers.", [[{}, status.max_clients]]],
    ["clients", "Viewers.", clients],
    ["stream_state", "1 for the state that the stream is in.", stateSeries(streams, STREAM_STATES)],
    ["stream_restarts_total", "Restarts after a failure.", seriesOf(streams, "restarts")],
    ["stream_bytes_per_second", "What the pipeline produces.", seriesOf(streams, "byteRate")],
    ["stream_loss_ratio", "The worst loss that a viewer lately reported.", seriesOf(streams, "loss")],
    ["stream_loss_reported", "0 while no viewer reports its loss.", seriesOf(streams, "isLossReported")],
    ["rendition_state", "1 for the state that the rendition is in.", stateSeries(renditions, RENDITION_STATES)],
    ["rendition_clients", "Viewers of the rendition.", seriesOf(renditions, "clients")],
    ["rendition_bytes_per_second", "What the rendition's encoder produces.", seriesOf(renditions, "byteRate")],
    [
      "rendition_dropped_frames_total",
      "Frames that its encoder was too slow for.",
      seriesOf(renditions, "dropped_frames"),
    ],
    ["warnings", "Things that are wrong with the daemon as a whole.", [[{}, status.warnings.length]]],
    ["stream_warnings", "Things that are wrong with a stream while it flows.", seriesOf(streams, "warningCount")],
    ["sent_packets_total", "Packets sent to all targets.", seriesOf(sent, "packets")],
    ["sent_bytes_total", "Bytes sent to all targets.", seriesOf(sent, "bytes")],
    ["dropped_frames_total", "Frames skipped for slow targets.", seriesOf(sent, "droppedFrames")],
    ["resent_packets_total", "Packets sent again to viewers that asked for them.", seriesOf(sent, "resentPackets")],
    ...viewerMetrics(sessions.map((session) => session.status())),
    ["dropped_log_lines_total", "Log lines dropped while the log took no more.", [[{}, droppedLogLines()]]],
  ];
}
