import { PROTOCOLS, PUSH_STATES, RENDITION_STATES, STREAM_STATES } from "../../api/constants";
import { droppedLogLines } from "../../platform/base/log";
import type { RecordingServices } from "../context";
import { publicStatus } from "./public-status";
import { type Sample, viewerMetrics } from "./viewer-metrics";

export const METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8";

function family(name: string, help: string, samples: Sample[]): string {
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}=${JSON.stringify(text)}`);
    return `ros3d_${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${value}\n`;
  });
  const type = name.endsWith("_total") ? "counter" : "gauge";
  return `# HELP ros3d_${name} ${help}\n# TYPE ros3d_${name} ${type}\n${lines.join("")}`;
}

/** Prometheus text. Viewers may read it, so it holds no session's id or address. */
export function metrics(services: RecordingServices): string {
  const { version, engine, uptime, max_clients, streams, warnings } = publicStatus(services);
  const { totals: recorded, freeBytes } = services.recordings;
  const sessions = services.sessions.all;
  const perStream = (value: (stream: (typeof streams)[number]) => number): Sample[] =>
    streams.map((stream) => [{ stream: stream.name }, value(stream)]);
  const totals = (key: "packets" | "bytes" | "droppedFrames" | "resentPackets"): Sample[] =>
    perStream(({ name }) => services.totalsOf(services.streams.get(name))[key]);
  const states = streams.flatMap(({ name, state: current }) =>
    STREAM_STATES.map((state): Sample => [{ stream: name, state }, Number(state === current)]),
  );
  const clients = streams.flatMap(({ name }) =>
    PROTOCOLS.map((protocol): Sample => {
      const own = sessions.filter(({ stream, viewer }) => stream.name === name && viewer.protocol === protocol);
      return [{ stream: name, protocol }, own.length];
    }),
  );
  const renditions = streams.flatMap(({ name: stream, renditions: own }) =>
    own.map((each) => ({ ...each, labels: { stream, rendition: each.name } })),
  );
  const perRendition = (value: (rendition: (typeof renditions)[number]) => number): Sample[] =>
    renditions.map((rendition) => [rendition.labels, value(rendition)]);
  const renditionStates = renditions.flatMap(({ labels, state: current }) =>
    RENDITION_STATES.map((state): Sample => [{ ...labels, state }, Number(state === current)]),
  );
  // Two URLs may differ only in what is masked, so a push goes by its place in the config too.
  const pushes = streams.flatMap(({ name: stream, pushes: own }) =>
    own.map((each, index) => ({ ...each, labels: { stream, push: String(index + 1), url: each.url } })),
  );
  const perPush = (key: "reconnects" | "bytes" | "dropped_frames"): Sample[] =>
    pushes.map((push) => [push.labels, push[key]]);
  const pushStates = pushes.flatMap(({ labels, state: current }) =>
    PUSH_STATES.map((state): Sample => [{ ...labels, state }, Number(state === current)]),
  );
  return [
    family("build_info", "The daemon's version and engine.", [[{ version, engine }, 1]]),
    family("uptime_seconds", "Time since the daemon started.", [[{}, uptime]]),
    family("max_clients", "The limit on viewers.", [[{}, max_clients]]),
    family("clients", "Viewers.", clients),
    family("stream_state", "1 for the state that the stream is in.", states),
    family(
      "stream_restarts_total",
      "Restarts after a failure.",
      perStream(({ restarts }) => restarts),
    ),
    family(
      "stream_bytes_per_second",
      "What the pipeline produces.",
      perStream(({ bitrate }) => bitrate / 8),
    ),
    family(
      "stream_loss_ratio",
      "The worst loss that a viewer lately reported.",
      perStream(({ loss }) => loss),
    ),
    family(
      "stream_loss_reported",
      "0 while no viewer reports its loss.",
      perStream(({ loss_reported }) => Number(loss_reported)),
    ),
    family("rendition_state", "1 for the state that the rendition is in.", renditionStates),
    family(
      "rendition_clients",
      "Viewers of the rendition.",
      perRendition(({ clients }) => clients),
    ),
    family(
      "rendition_bytes_per_second",
      "What the rendition's encoder produces.",
      perRendition(({ bitrate }) => bitrate / 8),
    ),
    family(
      "rendition_dropped_frames_total",
      "Frames that the rendition's encoder was too slow for.",
      perRendition(({ dropped_frames }) => dropped_frames),
    ),
    family("push_state", "1 for the state that the push is in.", pushStates),
    family("push_reconnects_total", "Times that the push has gone live again.", perPush("reconnects")),
    family("push_bytes_total", "Bytes of the stream that were given to the push.", perPush("bytes")),
    family("push_dropped_frames_total", "Frames skipped for a slow server.", perPush("dropped_frames")),
    family("warnings", "Things that are wrong with the daemon as a whole.", [[{}, warnings.length]]),
    family(
      "stream_warnings",
      "Things that are wrong with a stream while it flows.",
      perStream(({ warnings }) => warnings.length),
    ),
    family(
      "stream_recording",
      "1 while the stream is part of a recording.",
      perStream(({ recording }) => Number(recording)),
    ),
    family("recorded_bytes_total", "Bytes that recordings have put on the disk.", [[{}, recorded.bytes]]),
    family("recording_lost_frames_total", "Frames that could not be written in time.", [[{}, recorded.lostFrames]]),
    family("recording_failures_total", "Recordings that have failed.", [[{}, recorded.failures]]),
    family(
      "recording_free_bytes",
      "Room on the recordings' disk, when last looked at.",
      freeBytes === undefined ? [] : [[{}, freeBytes]],
    ),
    family("sent_packets_total", "Packets sent to all targets.", totals("packets")),
    family("sent_bytes_total", "Bytes sent to all targets.", totals("bytes")),
    family("dropped_frames_total", "Frames skipped for slow targets.", totals("droppedFrames")),
    family("resent_packets_total", "Packets sent again to viewers that asked for them.", totals("resentPackets")),
    ...viewerMetrics(sessions.map((session) => session.status())).map((each) => family(...each)),
    family("dropped_log_lines_total", "Log lines dropped while the log took no more.", [[{}, droppedLogLines()]]),
  ].join("");
}
