/** A device's status and controls, for people. */

import type { Control, Status, StreamStatus } from "../api/types";
import {
  bitrateText,
  durationText,
  encodingName,
  lengthText,
  percentText,
  pushProgress,
  sizeText,
  skewText,
  warningsOf,
} from "../api/wording";
import type { Recording, RecordingPage } from "../features/recording/schemas";
import type { SavedControls } from "../features/saved-controls/schemas";
import { printable } from "../platform/base/printable";
import { table } from "./table";

function row({ name, state, clients, restarts, tracks, bitrate, loss, loss_reported }: StreamStatus): string[] {
  const flow = state === "playing" ? [bitrateText(bitrate), loss_reported ? percentText(loss) : "-"] : ["-", "-"];
  return [name, state, String(clients), String(restarts), tracks.map(encodingName).join("+") || "-", ...flow];
}

function renditionRows({ name: stream, renditions }: StreamStatus): string[][] {
  return renditions.map(({ name, state, clients, encoding, height, bitrate }) => [
    `${stream}/${name}`,
    state,
    String(clients),
    "-",
    [encoding, height && `${height}p`].filter(Boolean).join(" ") || "-",
    state === "playing" ? bitrateText(bitrate) : "-",
    "-",
  ]);
}

export function describeStatus(host: string, status: Status): string {
  const { version, engine, uptime, streams, max_clients, rtsp_port, webrtc_port, stereo, tls } = status;
  const clients = streams.reduce((sum, stream) => sum + stream.clients, 0);
  const port = (number: number | null): string => (number ? `on port ${number}` : "off");
  const plainReach = tls?.only && rtsp_port !== null ? " of loopback alone" : "";
  const errors = streams.flatMap(({ name, error, last_error }) =>
    error ? [`${name}: ${error}`] : last_error ? [`${name}, earlier: ${last_error}`] : [],
  );
  const destinations = streams.flatMap(({ name, destinations }) =>
    destinations.flatMap(({ destination, target, error }) =>
      error ? [] : `${name} is sent to ${destination}${target === destination ? "" : ` at ${target}`}`,
    ),
  );
  const pushes = streams.flatMap(({ name, pushes = [] }) =>
    pushes.map((push) => `${name}/${push.rendition} is pushed to ${push.url}: ${pushProgress(push)}`),
  );
  const recorded = streams.flatMap(({ name, recording }) => (recording ? `${name} is being recorded` : []));
  const converted = streams.flatMap(({ name: stream, renditions }) =>
    renditions.flatMap(({ name, reason }) => (reason ? `${stream}/${name} is made because ${reason}` : [])),
  );
  const skews = typeof stereo?.skew_ms === "number" ? [`stereo skew: ${skewText(stereo.skew_ms)}`] : [];
  const notes = [
    ...skews,
    ...(status.data ? [`data: ${status.data.topics.join(", ") || "no topic has had a message"}`] : []),
    ...destinations,
    ...pushes,
    ...recorded,
    ...converted,
    ...errors,
    ...warningsOf(status).map((warning) => `warning: ${warning}`),
  ];
  return [
    printable(`ros3d-stream ${version} at ${host}, up ${durationText(uptime)}, ${engine} engine`),
    printable(
      `${clients} of ${max_clients} clients, RTSP ${port(rtsp_port)}${plainReach}, WebRTC ${port(webrtc_port)}`,
    ),
    ...(tls
      ? [printable(`HTTPS ${port(tls.port)}, RTSPS ${port(tls.rtsp_port)}, with a certificate until ${tls.expires}`)]
      : []),
    "",
    table([
      ["STREAM", "STATE", "CLIENTS", "RESTARTS", "TRACKS", "BITRATE", "LOSS"],
      ...streams.flatMap((each) => [row(each), ...renditionRows(each)]),
    ]),
    ...(notes.length > 0 ? ["", ...notes.map(printable)] : []),
  ].join("\n");
}

export function describeControls(controls: Control[]): string {
  return table(
    controls.map(({ name, type, value, min, max, choices }) => [
      `  ${name}`,
      `= ${value}`,
      `(${choices?.join(", ") ?? (min === undefined ? type : `${min} to ${max}`)})`,
    ]),
  );
}

/** What a save has kept that is not as in the config. */
export function describeSaved(stream: string, { controls }: SavedControls): string {
  const rows = controls
    .filter(({ saved, config, problem }) => saved !== null && (saved !== config || problem))
    .map(({ name, saved, config, problem }) => {
      const remark = problem ? `(not used: ${problem})` : config === null ? "" : `(config: ${config})`;
      return [`  ${name}`, `= ${saved}`, remark];
    });
  const heading = printable(`${stream}: saved`);
  return rows.length > 0 ? `${heading}\n${table(rows)}` : `${heading}; no value differs from the config`;
}

const sizeOf = ({ files }: Recording): string => sizeText(files.reduce((sum, { bytes }) => sum + bytes, 0));

const marksOf = ({ loop, keep }: Recording): string[] => [...(loop ? ["loop"] : []), ...(keep ? ["keep"] : [])];

function remarksOn({ id, error, clock_step }: Recording): string[] {
  const step = clock_step ? `its times were corrected by ${clock_step} s when the device's date was set` : undefined;
  return [error, step].flatMap((remark) => (remark ? printable(`${id}: ${remark}`) : []));
}

export function describeRecording(recording: Recording): string {
  const { id, name, state, streams, started, error } = recording;
  const facts = state === "recording" ? [`from ${started}`] : [lengthText(recording), sizeOf(recording)];
  const line = `${id}${name && ` "${name}"`}: ${state}, ${[streams.join("+"), ...facts, ...marksOf(recording)].join(", ")}`;
  return printable(error ? `${line} (${error})` : line);
}

export function describeRecordings({ recordings, free_bytes, seconds_left, folder_error }: RecordingPage): string {
  const rows = recordings.map((each) => [
    each.id,
    each.state,
    lengthText(each),
    sizeOf(each),
    each.streams.join("+"),
    [...marksOf(each).map((mark) => `[${mark}]`), each.name].join(" ").trim(),
  ]);
  return [
    rows.length > 0
      ? table([["ID", "STATE", "LENGTH", "SIZE", "STREAMS", "NAME"], ...rows])
      : "There are no recordings.",
    "",
    ...recordings.flatMap(remarksOn),
    ...(folder_error ? [printable(folder_error)] : []),
    `${sizeText(free_bytes)} free${seconds_left === null ? "" : `, enough for ${durationText(seconds_left)}`}`,
  ].join("\n");
}
