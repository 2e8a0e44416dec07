/** A device's status and controls, for people. */

import type { Control, Status, StreamStatus } from "../common/api/types";
import { bitrateText, durationText, encodingName, percentText, warningsOf } from "../common/api/wording";
import { printable } from "../common/base/printable";
import { table } from "./table";

function row({ name, state, clients, restarts, tracks, bitrate, loss, loss_reported }: StreamStatus): string[] {
  const flow =
    state === "playing" ? [bitrateText(bitrate), loss_reported === false ? "-" : percentText(loss)] : ["-", "-"];
  return [name, state, String(clients), String(restarts), tracks.map(encodingName).join("+") || "-", ...flow];
}

export function describeStatus(host: string, status: Status): string {
  const { version, engine, uptime, streams, max_clients, rtsp_port, webrtc_port } = status;
  const clients = streams.reduce((sum, stream) => sum + stream.clients, 0);
  const port = (number: number | null): string => (number === null ? "off" : `on port ${number}`);
  const errors = streams.flatMap(({ name, error, last_error }) =>
    error ? [`${name}: ${error}`] : last_error ? [`${name}, earlier: ${last_error}`] : [],
  );
  // A daemon of the first release sends no destinations.
  const destinations = streams.flatMap(({ name, destinations = [] }) =>
    destinations.flatMap(({ destination, target, error }) =>
      error ? [] : `${name} is sent to ${destination}${target === destination ? "" : ` at ${target}`}`,
    ),
  );
  const notes = [...destinations, ...errors, ...warningsOf(status).map((warning) => `warning: ${warning}`)];
  return [
    printable(`ros3d-stream ${version} at ${host}, up ${durationText(uptime)}, ${engine} engine`),
    printable(`${clients} of ${max_clients} clients, RTSP ${port(rtsp_port)}, WebRTC ${port(webrtc_port)}`),
    "",
    table([["STREAM", "STATE", "CLIENTS", "RESTARTS", "TRACKS", "BITRATE", "LOSS"], ...streams.map(row)]),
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
