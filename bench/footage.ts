/** How quickly a month of four cameras gives its timeline, and a minute of it as a file. */
import { existsSync, linkSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { openPage, startBrowser } from "../tests/support/browser";
import { temporaryFolder } from "../tests/support/cleanup";
import { LIVE_H264 } from "../tests/support/daemon";
import { freePort } from "../tests/support/network";
import { must, until } from "../tests/support/processes";
import { processNamed, startRecorder } from "../tests/support/recording";
import { FILM, film, hasMediaMtx, mediaMtx } from "./peers";
import { figure, median, table, target, trial } from "./report";

const CAMERAS = ["front", "back", "port", "starboard"];
const SEGMENT_MS = 600_000;
const HOUR_MS = 3_600_000;
const HOURS = 30 * 24;
const START = Math.floor(Date.now() / HOUR_MS - HOURS) * HOUR_MS;
const RUNS = 9;

const iso = (time) => new Date(time).toISOString();
const count = (length) => Array.from({ length }, (_, index) => index);

/** Ten minutes of the film, in the fragments that each server records. Every file of the month is a link to one. */
async function segments() {
  const source = await film(FILM);
  const [whole, ours, peers] = ["whole", "ours", "peers"].map((name) => source.replace(".mp4", `-${name}.mp4`));
  if (existsSync(peers)) return { ours, peers };
  await must(["ffmpeg", "-y", "-stream_loop", "9", "-i", source, "-c", "copy", whole]);
  const muxing = "! qtdemux ! h264parse ! mp4mux fragment-duration=400 trak-timescale=90000 ! filesink";
  await must(["gst-launch-1.0", "filesrc", `location=${whole}`, ...muxing.split(" "), `location=${ours}`]);
  const parts =
    "-c copy -video_track_timescale 90000 -movflags frag_keyframe+empty_moov+default_base_moof+skip_trailer";
  await must(["ffmpeg", "-i", whole, ...parts.split(" "), peers]);
  await must(["rm", whole]);
  return { ours, peers };
}

function ourMonth(segment) {
  const folder = temporaryFolder(dirname(segment));
  for (const hour of count(HOURS)) {
    const started = iso(START + hour * HOUR_MS);
    const id = `${String(hour + 1).padStart(6, "0")}-${started.replace(/[-:]|\.000/g, "")}`;
    const files = CAMERAS.flatMap((stream) =>
      count(6).map((index) => {
        const own = iso(Date.parse(started) + index * SEGMENT_MS);
        const name = `${stream}.${String(6 * hour + index + 1).padStart(4, "0")}.${own.replace(/[-:]/g, "")}.mp4`;
        return { name, stream, started: own, duration: 600, bytes: statSync(segment).size, finished: true };
      }),
    );
    mkdirSync(join(folder, id));
    for (const { name } of files) linkSync(segment, join(folder, id, name));
    const facts = {
      id,
      name: "",
      type: "video",
      state: "finished",
      error: null,
      started,
      duration: 3600,
      streams: CAMERAS,
    };
    const manifest = { format: 1, ...facts, lost_frames: 0, loop: true, writer: "", files };
    writeFileSync(join(folder, id, "recording.json"), JSON.stringify(manifest));
  }
  return folder;
}

function peersMonth(segment) {
  const folder = temporaryFolder(dirname(segment));
  mkdirSync(join(folder, "stream"));
  for (const index of count(6 * HOURS))
    linkSync(segment, join(folder, "stream", `${(START + index * SEGMENT_MS) / 1000}-000000.mp4`));
  return folder;
}

/** A minute in the middle of a file, on another day each time. */
const minuteOf = (run) => START + (3 * run + 1) * 24 * HOUR_MS + 270_000;

/** curl reads, so that the benchmark's own speed does not count. */
async function timeOf(url, leastBytes) {
  const printed = await must(["curl", "-sSf", "-o", "/dev/null", "-w", "%{time_total} %{size_download}", url]);
  const [seconds, bytes] = printed.split(" ").map(Number);
  if (bytes < leastBytes) throw new Error(`${url} gave only ${bytes} bytes`);
  return 1000 * seconds;
}

async function medianOf(measure) {
  const times = [];
  for (const run of count(RUNS)) times.push(await measure(run));
  return median(times);
}

const CLIP_BYTES = 0.95 * 60 * 125_000 * FILM.megabits;

async function ours(segment) {
  const streams = Object.fromEntries(CAMERAS.map((name) => [`stream.${name}`, { pipeline: LIVE_H264 }]));
  const daemon = await startRecorder({ ...streams, recording: { folder: ourMonth(segment) } });
  const spans = await medianOf(() => timeOf(`${daemon.url}/api/v1/footage`, 100));
  const clipOf = (run) =>
    timeOf(
      `${daemon.url}/api/v1/footage/front.mp4?from=${iso(minuteOf(run))}&to=${iso(minuteOf(run) + 60_000)}`,
      CLIP_BYTES,
    );
  const clip = await medianOf(async (run) => {
    await until(() => !processNamed(daemon, "ros3d-clipper"), "the clipper to end");
    return clipOf(run);
  });
  const further = await medianOf(clipOf);
  const browser = await startBrowser();
  const timeline = await medianOf(async () => {
    const page = await openPage(browser, `${daemon.url}/?tab=recordings`);
    // From the request for the page, to the frame in which a day's footage is drawn.
    const drawn = await page.waitForFunction(() => document.querySelector(".hours i") && performance.now());
    return drawn.jsonValue().finally(() => page.close());
  });
  return { spans, clip, further, timeline };
}

async function peer(segment) {
  const playbackAddress = `127.0.0.1:${freePort()}`;
  const path = { recordPath: `${peersMonth(segment)}/%path/%s-%f`, recordDeleteAfter: "0s" };
  await mediaMtx(undefined, path, { playback: true, playbackAddress });
  const clipOf = (format) => (run) =>
    timeOf(
      `http://${playbackAddress}/get?path=stream&start=${iso(minuteOf(run))}&duration=60&format=${format}`,
      CLIP_BYTES,
    );
  return { clip: await medianOf(clipOf("mp4")), fragmented: await medianOf(clipOf("fmp4")) };
}

export async function footage() {
  const files = await segments();
  const own = await trial(() => ours(files.ours));
  const mtx = hasMediaMtx ? await trial(() => peer(files.peers)) : {};
  table(
    ["A month of four cameras", "ros3d-stream", "MediaMTX"],
    [
      ["The page, loaded with its timeline", own.timeline],
      ["The spans of all cameras", own.spans],
      ["A minute as an ordinary MP4", own.clip, mtx.clip],
      ["A further one, within 10 s", own.further, mtx.clip],
      ["A minute as fragmented MP4", undefined, mtx.fragmented],
    ].map(([name, ...times]) => [name, figure(times[0], " ms"), figure(times[1], " ms")]),
  );
  target("Footage: the timeline opens", own.timeline, { most: 200 }, " ms");
  target("Footage: a minute's clip against MediaMTX", own.clip / mtx.clip, { most: 1 });
}
