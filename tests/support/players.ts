/** Real players, and the pipelines that the tests feed them. */
import { join } from "node:path";
import { mediaFilter } from "../../src/media/pipeline/media-filter";
import { temporaryFolder } from "./cleanup";
import { CAMERA, X264 } from "./daemon";
import { printed } from "./output";
import { must, start, until } from "./processes";

export const TONE = "audiotestsrc is-live=true ! audio/x-raw,rate=48000,channels=2";
const VPX = "deadline=1 cpu-used=8 lag-in-frames=0";

export const PIPELINES = {
  "H.264": `${CAMERA} ! ${X264} ! rtph264pay name=stream`,
  "H.265": `${CAMERA} ! x265enc tune=zerolatency speed-preset=ultrafast ! rtph265pay name=stream`,
  VP8: `${CAMERA} ! vp8enc ${VPX} ! rtpvp8pay name=stream`,
  VP9: `${CAMERA} ! vp9enc ${VPX} ! rtpvp9pay name=stream`,
  JPEG: `${CAMERA} ! jpegenc ! rtpjpegpay name=stream`,
  Opus: `${TONE} ! opusenc ! rtpopuspay name=stream`,
  "audio with video": `${CAMERA} ! ${X264} ! rtph264pay name=pay0 pt=96 ${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97`,
  "bare MPEG-TS": `${CAMERA} ! ${X264} key-int-max=15 ! mpegtsmux name=stream`,
};

/** Video that takes all the bits it is given. */
export const NOISE = CAMERA.replace("pattern=ball", "pattern=snow");

/** The kinds of frame that a pipeline of PIPELINES decodes to. */
export function kindsIn(pipeline) {
  return ["video", "audio"].filter((kind) => pipeline.includes(`${kind}testsrc`));
}

function counting(program, count) {
  const frames = (kind = "video") => count(program.stdout, kind);
  return Object.assign(program, {
    frames,
    /** Waits for further decoded frames. */
    decodes(wanted = 20, kind = "video") {
      const target = frames(kind) + wanted;
      return until(
        () => frames(kind) >= target,
        () => `${kind} frames: ${program.stderr}`,
        30_000,
      );
    },
  });
}

/** `input` is ffmpeg's options up to and with `-i`. It prints a line for each decoded frame. */
export function ffmpeg(input) {
  const quick = ["-analyzeduration", "300000", "-fpsprobesize", "0", "-protocol_whitelist", "file,http,tcp,udp,rtp"];
  const output = ["-fps_mode", "passthrough", "-flush_packets", "1", "-f", "framecrc", "-"];
  const program = start(["ffmpeg", "-nostdin", "-v", "warning", "-threads", "1", ...quick, ...input, ...output]);
  return counting(program, (printed, kind) => {
    const index = printed.match(new RegExp(`#media_type (\\d): ${kind}`))?.[1];
    return printed.split(`\n${index},`).length - 1;
  });
}

/** The end of a GStreamer branch that takes decoded frames of one kind. */
export function decoded(kind) {
  return `decodebin ! ${kind}/x-raw ! fakesink name=${kind} silent=false sync=false async=false`;
}

/** `words` is a gst-launch description, already split, whose branches end in `decoded`. */
export function gstreamer(words, wrap = (command) => command) {
  return counting(start(wrap(["gst-launch-1.0", "-v", ...words])), (printed, kind) => {
    return printed.split(`GstFakeSink:${kind}: last-message = chain`).length - 1;
  });
}

export function rtspsrc(url, protocol, kinds = ["video"]) {
  const branches = kinds.map((kind) => `source. ! ${mediaFilter(kind)} ! ${decoded(kind)}`);
  return gstreamer(
    `rtspsrc name=source location=${url} protocols=${protocol} latency=50 ${branches.join(" ")}`.split(" "),
  );
}

/** A pipeline that plays an MP4 of ffmpeg's, which holds its parameter sets only in its header. */
export async function filePipeline({
  seconds = 12,
  gop = 300,
  source = "testsrc2=size=320x240:rate=30",
  options = [],
} = {}) {
  const file = join(temporaryFolder(), "film.mp4");
  const encoder = ["-c:v", "libx264", "-preset", "ultrafast", "-g", String(gop), "-sc_threshold", "0", ...options];
  await must(["ffmpeg", "-f", "lavfi", "-i", source, "-t", String(seconds), "-pix_fmt", "yuv420p", ...encoder, file]);
  return `filesrc location=${file} ! qtdemux ! h264parse ! rtph264pay name=stream`;
}

/** A stock GStreamer receiver on the ports from `port` on, set up from /info. It is listening when this returns. */
export async function udpPlayer(daemon, port, kinds = ["video"]) {
  const lines = (await daemon.get("/info")).body.split("\n");
  const branches = lines.map((caps, track) => {
    const ending = [
      ...(caps.includes("x-rtp") ? ["rtpjitterbuffer", "latency=50", "!"] : []),
      ...decoded(kinds[track]).split(" "),
    ];
    return ["udpsrc", `port=${port + 2 * track}`, `caps=${caps}`, "!", ...ending];
  });
  const player = gstreamer(branches.flat());
  await printed(player, "Setting pipeline to PLAYING");
  return player;
}

/** ffmpeg on the daemon's SDP, or for what is not RTP, on the bare port. It is listening when this returns. */
export async function sdpPlayer(daemon, port) {
  const isRtp = (await daemon.get("/info")).body.includes("x-rtp");
  const player = ffmpeg(["-i", isRtp ? `${daemon.url}/stream.sdp?port=${port}` : `udp://127.0.0.1:${port}`]);
  await until(
    () => must(["ss", "-Hlun", `sport = ${port}`]),
    () => `ffmpeg to listen: ${player.stderr}`,
  );
  return player;
}
