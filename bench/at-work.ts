/**
 * A server at work: each stream is recorded, watched as live MP4 and passed on to another server, and the server's
 * metrics are read. `delivered` gives the bytes that each of those outputs has got of each stream so far.
 */
import { statSync } from "node:fs";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "../tests/support/cleanup";
import { startDaemon } from "../tests/support/daemon";
import { freePort } from "../tests/support/network";
import { printed } from "../tests/support/output";
import { until } from "../tests/support/processes";
import { mediaMtx, publish } from "./peers";

const SCRAPE_INTERVAL_MS = 5000;
const PLAYLIST_INTERVAL_MS = 500;
const SEGMENT_S = 10;
const START_TIMEOUT_MS = 60_000;

/** All of one length, so that none is a part of another. */
const streamNames = (count) => Array.from({ length: count }, (_, index) => `camera${String(index).padStart(2, "0")}`);

async function download(url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} gave ${response.status}`);
  return Buffer.from(await response.arrayBuffer());
}

/** Calls `step` now, and then again and again until the trial ends. A failure is thrown when it ends. */
async function repeat(step, intervalMs) {
  await step();
  const ending = Promise.withResolvers();
  const waitForNext = () => Promise.race([ending.promise, Bun.sleep(intervalMs).then(() => true)]);
  const failure = (async () => {
    while (await waitForNext()) await step();
  })().catch((error) => error);
  afterTest(async () => {
    ending.resolve(false);
    if (await failure) throw await failure;
  });
}

/** Reads the metrics as Prometheus would. */
export function monitor(port) {
  return repeat(() => download(`http://127.0.0.1:${port}/metrics`), SCRAPE_INTERVAL_MS);
}

export async function monitoredMediaMtx(settings = {}) {
  const port = freePort();
  const server = await mediaMtx(undefined, {}, { metrics: true, metricsAddress: `127.0.0.1:${port}`, ...settings });
  await monitor(port);
  return server;
}

/** The server that the streams are passed on to. Its own cost is not counted. */
async function startRelay(paths) {
  const apiAddress = `127.0.0.1:${freePort()}`;
  const relay = await mediaMtx(undefined, {}, { api: true, apiAddress, paths });
  const bytesOf = async (name) => JSON.parse(await download(`http://${apiAddress}/v3/paths/get/${name}`)).bytesReceived;
  return Object.assign(relay, { bytesOf });
}

function recordedBytes(folder, name) {
  const files = [...new Bun.Glob("**/*.mp4").scanSync(folder)].filter((file) => file.includes(name));
  return files.reduce((sum, file) => sum + statSync(join(folder, file)).size, 0);
}

/** As the page does. */
async function watchMp4(port, name) {
  const viewer = { bytes: 0 };
  const socket = new WebSocket(`ws://127.0.0.1:${port}/api/v1/streams/${name}/live.mp4`);
  afterTest(() => socket.close());
  socket.onmessage = ({ data }) => {
    if (typeof data !== "string") viewer.bytes += data.length;
  };
  await until(() => viewer.bytes, `live MP4 of ${name}`, START_TIMEOUT_MS);
  return viewer;
}

/** HLS is MediaMTX's way to serve live MP4. */
async function watchHls(address, name) {
  const viewer = { bytes: 0 };
  const get = (file) => download(`http://${address}/${name}/${file}`);
  const entriesOf = async (playlist) => String(await get(playlist)).match(/^[^#\n].*/gm);
  const [playlist] = await entriesOf("index.m3u8");
  let latest;
  await repeat(async () => {
    const segments = await entriesOf(playlist);
    const fresh = segments.slice(segments.indexOf(latest) + 1);
    latest = segments.at(-1);
    for (const segment of fresh) viewer.bytes += (await get(segment)).length;
  }, PLAYLIST_INTERVAL_MS);
  return viewer;
}

function outputsOf(names, folder, viewers, relay) {
  const ofStream = async (name, index) => [
    [`the recording of ${name}`, recordedBytes(folder, name)],
    [`the viewer of ${name}`, viewers[index].bytes],
    [`the relay of ${name}`, await relay.bytesOf(name)],
  ];
  return async () => new Map((await Promise.all(names.map(ofStream))).flat());
}

export async function daemonAtWork(pipeline, count, sections = {}) {
  const names = streamNames(count);
  const folder = temporaryFolder();
  const relay = await startRelay({ all_others: {} });
  const sectionOf = (name) => [`stream.${name}`, { pipeline, push: `rtsp://127.0.0.1:${relay.rtspPort}/${name}` }];
  const daemon = await startDaemon({
    ...Object.fromEntries(names.map(sectionOf)),
    recording: { folder, mode: "always", segment: SEGMENT_S },
    ...sections,
  });
  await printed(relay, "is publishing", count);
  const viewers = await Promise.all(names.map((name) => watchMp4(daemon.port, name)));
  await monitor(daemon.port);
  return { name: "ros3d-stream", pid: daemon.pid, delivered: outputsOf(names, folder, viewers, relay) };
}

/** MediaMTX cannot push, so the relay pulls each stream from it, which takes the same RTSP over TCP. */
export async function mediaMtxAtWork(file, count) {
  const names = streamNames(count);
  const folder = temporaryFolder();
  const hlsAddress = `127.0.0.1:${freePort()}`;
  const recording = { record: true, recordPath: `${folder}/%path/%s-%f`, recordSegmentDuration: `${SEGMENT_S}s` };
  const server = await monitoredMediaMtx({
    // It keeps these segments in memory, and allows no fewer.
    ...{ hls: true, hlsAddress, hlsVariant: "fmp4", hlsSegmentCount: 3 },
    paths: { all_others: recording },
  });
  const urlOf = (name) => `rtsp://127.0.0.1:${server.rtspPort}/${name}`;
  publish(file, names.map(urlOf));
  await printed(server, "is publishing", count);
  const pulled = names.map((name) => [name, { source: urlOf(name), rtspTransport: "tcp" }]);
  const relay = await startRelay(Object.fromEntries(pulled));
  await printed(server, "is reading from", count);
  const viewers = await Promise.all(names.map((name) => watchHls(hlsAddress, name)));
  return { name: "MediaMTX", pid: server.pid, delivered: outputsOf(names, folder, viewers, relay) };
}

/** Runs `measure`, and fails unless every output got at least this many bytes a second meanwhile. */
export async function whileDelivering({ name, delivered }, leastRate, measure) {
  const before = await delivered();
  const began = performance.now();
  const result = await measure();
  const least = Math.round((leastRate * (performance.now() - began)) / 1000);
  for (const [output, total] of await delivered()) {
    const bytes = total - before.get(output);
    if (!(bytes >= least))
      throw new Error(`${output} got ${bytes} bytes from ${name}, and needs ${least}. Is the machine busy?`);
  }
  return result;
}
