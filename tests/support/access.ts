/** A request for each route, by the access that it needs. */
import { expect } from "bun:test";

export const VIEW = "look-4f9a1c";
export const ADMIN = "steer-77b2e0";
export const STREAM = "/api/v1/streams/stream";
const camera = (command) => ["POST", "/dev/virtualcamera", JSON.stringify({ command })];
export const bearer = (token) => ({ Authorization: `Bearer ${token}` });
export const basic = (token) => `Basic ${btoa(`anyone:${token}`)}`;

export const OPEN = [
  ["GET", "/version"],
  ["GET", "/healthz"],
  ["GET", "/"],
  ["GET", "/page.js"],
  ["GET", "/player.js"],
  ["GET", "/api/v1/permissions"],
];
export const VIEWING = [
  ["POST", "/start?port=5000"],
  ["POST", "/alive?id=1"],
  ["POST", "/stop?id=1"],
  ["GET", "/info"],
  ["GET", "/stream.sdp?port=5000"],
  ["GET", "/metrics"],
  ["GET", "/api/v1/status"],
  ["GET", "/api/v1/events"],
  ["GET", "/api/v1/openapi.json"],
  ["GET", `${STREAM}/snapshot.jpg`],
  ["GET", `${STREAM}/live.mp4?rendition=none`],
  ["POST", "/whep/stream", "no offer"],
  ["DELETE", "/whep/stream/1"],
  camera("STATUS"),
];
export const OPERATING = [
  ["GET", "/api/v1/sessions"],
  ["DELETE", "/api/v1/sessions/1"],
  ["GET", `${STREAM}/controls`],
  ["PUT", `${STREAM}/controls/encoder.bitrate`, '{"value": 900}'],
  ["GET", "/api/v1/saved-controls"],
  ["GET", `${STREAM}/saved-controls`],
  ["PUT", `${STREAM}/saved-controls`],
  ["DELETE", `${STREAM}/saved-controls`],
  ["POST", `${STREAM}/keyframe`],
  ["GET", `${STREAM}/graph.dot`],
  camera("INIT"),
  camera("STOP_STREAM"),
  camera("START_STREAM"),
];

/** Each request has to end in `verdict`: 401, 403, or "admitted" for any answer of the route itself. */
export async function expectAll(requests, verdict, url, headers = {}) {
  for (const [method, path, body] of requests) {
    const response = await fetch(url + path, { method, body, headers });
    await response.body?.cancel();
    const outcome = [200, 201, 204, 400, 404].includes(response.status) ? "admitted" : response.status;
    expect([method, path, body, outcome]).toEqual([method, path, body, verdict]);
  }
}
