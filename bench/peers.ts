/** The programs that the daemon is measured against, and the film that all of them send. */
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { findMediamtx, requireMediamtx } from "../scripts/test/mediamtx";
import { temporaryFolder } from "../tests/support/cleanup";
import { loadConfig } from "../tests/support/config";
import { freePort } from "../tests/support/network";
import { printed } from "../tests/support/output";
import { must, ROOT, start } from "../tests/support/processes";

export const FILM = { megabits: 8, size: "1280x720", gop: 30 };
/** Small frames in several slices, as a live encoder makes them, so that few packets in a row have one size. */
export const SLICED_FILM = { megabits: 2, size: "480x270", gop: 30, slices: 4 };
/** A small picture at a high rate, as noise makes it. */
export const NOISY_FILM = { megabits: 8, size: "480x270", gop: 30 };
export const hasMediaMtx = findMediamtx() !== null;

/** H.264 at 30 fps and a constant rate, made once. */
export async function film({ megabits, size, gop, slices = 1, seconds = 60 }) {
  const file = join(ROOT, `dist/bench-${megabits}-${size}-${gop}-${seconds}s${slices > 1 ? `-${slices}` : ""}.mp4`);
  if (existsSync(file)) return file;
  const source = `-f lavfi -i testsrc2=size=${size}:rate=30,noise=alls=12:allf=t -t ${seconds} -pix_fmt yuv420p`;
  const rate = `-b:v ${megabits}M -minrate ${megabits}M -maxrate ${megabits}M -bufsize ${megabits * 250}k`;
  await must([
    ...`ffmpeg -y ${source} -c:v libx264 -preset ultrafast -g ${gop} -slices ${slices} -sc_threshold 0 ${rate} -f mp4`.split(
      " ",
    ),
    `${file}.part`,
  ]);
  await must(["mv", `${file}.part`, file]);
  return file;
}

export function examplePipeline() {
  return loadConfig(join(ROOT, "config.example.ini"), {}).config.streams[0].pipeline;
}

export function playing(file) {
  return `filesrc location=${file} ! qtdemux ! h264parse ! rtph264pay config-interval=-1 name=stream`;
}

export function multiudpsink(pipeline, ports) {
  const clients = ports.map((port) => `127.0.0.1:${port}`).join(",");
  return start(`gst-launch-1.0 ${pipeline} ! multiudpsink clients=${clients}`.split(" "));
}

/** ffmpeg sends `file` to each of the URLs in real time. */
export function publish(file, urls) {
  const output = (url) =>
    `-c copy -bsf:v h264_mp4toannexb -f rtsp -rtsp_transport tcp -pkt_size 1400 ${url}`.split(" ");
  return start(["ffmpeg", "-re", "-i", file, ...urls.flatMap(output)]);
}

/**
 * MediaMTX with RTSP and WebRTC, and whatever `settings` add. ffmpeg publishes `file` to it, and that process is not
 * counted.
 */
export async function mediaMtx(file, path = {}, settings = {}) {
  const folder = temporaryFolder();
  const rtspPort = freePort();
  const port = freePort();
  const config = {
    ...{ rtmp: false, hls: false, srt: false, paths: { stream: path } },
    ...{ rtspAddress: `:${rtspPort}`, rtpAddress: `:${rtspPort + 2}`, rtcpAddress: `:${rtspPort + 3}` },
    ...{ rtspTransports: ["udp", "tcp"], webrtcAddress: `:${port}`, webrtcLocalUDPAddress: `:${port}` },
    ...settings,
  };
  writeFileSync(join(folder, "mediamtx.yml"), JSON.stringify(config));
  const server = start([requireMediamtx(), "mediamtx.yml"], { cwd: folder });
  const extras = ["hls", "api", "metrics", "playback"].filter((name) => config[name]);
  await printed(server, "listener opened", 2 + extras.length);
  const rtspUrl = `rtsp://127.0.0.1:${rtspPort}/stream`;
  if (file) {
    publish(file, [rtspUrl]);
    await printed(server, "is publishing");
  }
  return Object.assign(server, { rtspPort, rtspUrl, url: `http://127.0.0.1:${port}/stream/` });
}
