import { expect, test } from "bun:test";
import { extname, join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, X264 } from "../support/daemon";
import { PIPELINES, TONE } from "../support/players";
import { must, run } from "../support/processes";
import { endOf, framesByGStreamer, probe, startRecorder } from "../support/recording";

const H264 = `${CAMERA} ! ${X264} key-int-max=15`;
const AAC = `${TONE} ! audioconvert ! avenc_aac`;

const CASES = {
  h264: [`${H264} ! rtph264pay name=pay0 ${AAC} ! rtpmp4gpay name=pay1 pt=97`, ".mp4", "h264", "aac"],
  h265: [`${CAMERA} ! x265enc speed-preset=ultrafast key-int-max=15 ! rtph265pay`, ".mp4", "hevc"],
  vp8: [PIPELINES.VP8.replace("vp8enc", "vp8enc keyframe-max-dist=15"), ".webm", "vp8"],
  vp9: [
    `${PIPELINES.VP9.replace("vp9enc", "vp9enc keyframe-max-dist=15").replace("stream", "pay0")} ${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97`,
    ".webm",
    "vp9",
    "opus",
  ],
  jpeg: [PIPELINES.JPEG, ".mkv", "mjpeg"],
  g711: [
    `${H264} ! rtph264pay name=pay0 audiotestsrc is-live=true samplesperbuffer=160 ! mulawenc ! rtppcmupay name=pay1`,
    ".mkv",
    "h264",
    "pcm_mulaw",
  ],
  ts: [`${H264} ! mpegtsmux`, ".ts", "h264"],
  ts_in_rtp: [`${H264} ! mpegtsmux ! rtpmp2tpay`, ".ts", "h264"],
  latm: [`${AAC} ! rtpmp4apay`, ".mp4", undefined, "aac"],
};
const small = (pipeline) => pipeline.replace("width=320,height=240", "width=160,height=120");

test.each([[["h264", "h265", "vp8"]], [["vp9", "jpeg", "g711"]], [["ts", "ts_in_rtp", "latm"]]])(
  "%p go into files that ffmpeg and GStreamer decode whole, also after a kill",
  async (names) => {
    const streams = Object.fromEntries(names.map((name) => [`stream.${name}`, { pipeline: small(CASES[name][0]) }]));
    const daemon = await startRecorder({ ...streams, recording: { segment: 2 } });
    const { id } = await daemon.record();
    await daemon.recordingWith(id, ({ files }) =>
      names.every((name) => files.filter(({ stream }) => stream === name)[1]?.duration > 0.9),
    );
    const killed = Date.now();
    daemon.kill("SIGKILL");
    await daemon.exited;

    const next = await startRecorder({ api: { port: daemon.port }, recording: { folder: daemon.shelf } });
    const recording = await next.recording(id);
    expect(recording.state).toBe("interrupted");
    for (const [index, path] of next.pathsOf(recording).entries()) {
      const file = recording.files[index];
      const [, extension, videoCodec, audioCodec] = CASES[file.stream];
      const { video, audio, duration, complaints } = await probe(path);
      expect([file.stream, extname(path), video?.codec_name, audio?.codec_name]).toEqual([
        file.stream,
        extension,
        videoCodec,
        audioCodec,
      ]);
      // The pictures that lead an open group are in the file before, and after a kill the last may lack theirs.
      if (file.stream !== "h265") expect(complaints).toBe("");
      const { frames } = video ?? audio;
      expect(frames[0].key).toBe(true);
      expect(Math.abs(frames.at(-1).time - frames[0].time - file.duration)).toBeLessThan(0.11);
      expect(Math.abs(duration - file.duration)).toBeLessThan(audio && video ? 0.5 : 0.11);
      // mpegtsmux puts a clock reference in every other frame, and tsdemux plays no file without one.
      if (extension === ".ts" && frames.length === 1) continue;
      expect(await framesByGStreamer(path, video ? "video" : "audio")).toBe(frames.length);
    }
    for (const name of names) {
      // x265 looks ahead by half a second, which never reached the daemon.
      expect(killed - endOf(recording.files.findLast(({ stream }) => stream === name))).toBeLessThan(
        name === "h265" ? 2000 : 1000,
      );
    }
  },
);

/** The times at which a white picture and a tone begin. */
async function flashesAndBeeps(path) {
  const { stderr } = await run([
    "ffmpeg",
    "-copyts",
    "-i",
    path,
    "-vf",
    "blackdetect=d=0.1",
    "-af",
    "silencedetect=d=0.1:n=-30dB",
    "-f",
    "null",
    "-",
  ]);
  const times = (pattern) => Array.from(stderr.matchAll(pattern), ([, time]) => Number(time));
  return { flash: times(/black_end: ?([\d.]+)/g)[0], beep: times(/silence_end: ([\d.]+)/g)[0] };
}

test.each([
  ["AAC", "aac", "aacparse ! rtpmp4gpay"],
  ["Opus", "libopus", "rtpopuspay"],
])("%s stays in step with video that has B-frames, in every segment", async (_name, codec, payloader) => {
  const film = join(temporaryFolder(), "clapper.mp4");
  const during = "between(mod(t,1),0.499,0.699)";
  const sources = [
    `color=black:160x120:30,drawbox=c=white:t=fill:enable='${during}'`,
    `aevalsrc='${during}*sin(5000*t)':s=48000`,
  ];
  const encoders = `-t 15 -preset ultrafast -bf 3 -g 30 -sc_threshold 0 -c:a ${codec}`.split(" ");
  await must(["ffmpeg", ...sources.flatMap((source) => ["-f", "lavfi", "-i", source]), ...encoders, film]);
  const pipeline = `filesrc location=${film} ! qtdemux name=d d.video_0 ! queue ! h264parse ! rtph264pay name=pay0 d.audio_0 ! queue ! ${payloader} name=pay1 pt=97`;
  const daemon = await startRecorder({ main: { pipeline, on_demand: false }, recording: { segment: 1 } });
  await daemon.reaches("playing");
  await Bun.sleep(1600);
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ files }) => files.length >= 4);
  const paths = daemon.pathsOf(await daemon.stopRecording(id)).slice(0, 3);
  for (const path of paths) {
    const { flash, beep } = await flashesAndBeeps(path);
    expect(flash).toBeWithin(0.45, 0.7);
    expect(Math.abs(beep - flash)).toBeLessThan(0.015);
  }
  const audio = await Promise.all(paths.map(async (path) => (await probe(path)).audio.frames.length));
  expect(Math.abs(audio.reduce((sum, count) => sum + count) - 3 * (codec === "aac" ? 46.875 : 50))).toBeLessThan(1.5);
});
