/** The numbers that a rig of stereo.ts has drawn into the frames of a file, as real decoders read them. */
import { join } from "node:path";
import { temporaryFolder } from "./cleanup";
import { must, playedToEnd, run } from "./processes";
import { numberIn } from "./stereo";

const [WIDTH, HEIGHT] = [128, 20];

async function shotsIn(path) {
  const bytes = await Bun.file(path).bytes();
  return Array.from({ length: bytes.length / (WIDTH * HEIGHT) }, (_, index) => ({
    at: (x, y) => [0, bytes[WIDTH * (index * HEIGHT + Math.floor(y * HEIGHT)) + Math.floor(x * WIDTH)]],
  }));
}

/** Each frame that is shown, with its time in seconds. `filter` is ffmpeg's, and comes first. */
export async function shownByFfmpeg(path, filter = "null") {
  const raw = join(temporaryFolder(), "frames.gray");
  const output = `-an -vf ${filter},scale=${WIDTH}:${HEIGHT},showinfo -fps_mode passthrough -pix_fmt gray -f rawvideo`;
  const { code, stderr } = await run(["ffmpeg", "-nostats", "-copyts", "-i", path, ...output.split(" "), raw]);
  if (code !== 0) throw new Error(stderr);
  const times = Array.from(stderr.matchAll(/ pts_time:(\S+)/g), ([, time]) => Number(time));
  return (await shotsIn(raw)).map((shot, index) => ({ shot, number: numberIn(shot), time: times[index] }));
}

export async function shownByGStreamer(path) {
  const raw = join(temporaryFolder(), "frames.gray");
  const caps = `video/x-raw,format=GRAY8,width=${WIDTH},height=${HEIGHT}`;
  const decoding = `! decodebin ! videoconvert ! videoscale add-borders=false ! ${caps} ! identity silent=false ! filesink`;
  const printed = await playedToEnd(["filesrc", `location="${path}"`, ...decoding.split(" "), `location=${raw}`]);
  const times = Array.from(
    printed.matchAll(/chain .* pts: \d+:(\d+):([\d.]+)/g),
    ([, minutes, seconds]) => 60 * minutes + +seconds,
  );
  return (await shotsIn(raw)).map((shot, index) => ({ shot, number: numberIn(shot), time: times[index] }));
}

export const numbersOf = (frames) => frames.map(({ number }) => number);

/** What a stream's own files hold, each frame once, with its capture time in whole milliseconds. */
export async function recordedFrames(daemon, recording, stream) {
  const paths = daemon.pathsOf(recording);
  const frames = [];
  for (const [index, file] of recording.files.entries()) {
    if (file.stream !== stream) continue;
    const own = await shownByFfmpeg(paths[index]);
    for (const { number, time } of own) {
      const captured = Date.parse(file.started) + 1000 * (time - own[0].time);
      if (!(captured < frames.at(-1)?.captured + 3)) frames.push({ number, captured });
    }
  }
  return frames;
}

export async function ffprobe(path) {
  const { stdout, stderr } = await run([
    "ffprobe",
    "-v",
    "warning",
    "-show_streams",
    "-show_format",
    "-of",
    "json",
    path,
  ]);
  const { streams, format } = JSON.parse(stdout);
  if (!streams) throw new Error(`${path}: ${stderr}`);
  // It says so of any timecode track, since it has no decoder for those.
  const timecode = streams.findIndex(({ codec_tag_string }) => codec_tag_string === "tmcd");
  const complaints = stderr.replace(`Unsupported codec with id 0 for input stream ${timecode}\n`, "");
  return { ...Object.fromEntries(streams.map((each) => [each.codec_type, each])), format, complaints };
}

/** A film with a white picture and a tone from 0.5 to 0.7 s of each second. `audio` are ffmpeg's options for it. */
export async function clapperFilm(audio, rate = 48_000) {
  const film = join(temporaryFolder(), "clapper.mkv");
  const during = "between(mod(t,1),0.499,0.699)";
  const sources = [
    `color=black:160x120:30,drawbox=c=white:t=fill:enable='${during}'`,
    `aevalsrc='${during}*sin(5000*t)':s=${rate}`,
  ];
  const encoders = `-t 40 -c:v libx264 -preset ultrafast -bf 3 -g 37 -sc_threshold 0 ${audio}`.split(" ");
  await must(["ffmpeg", ...sources.flatMap((source) => ["-f", "lavfi", "-i", source]), ...encoders, film]);
  return film;
}

/** For each flash of such a film, by how many seconds its beep is later. Audio is timed by counting its samples. */
export async function clapErrors(path) {
  const filters = ["-vf", "blackdetect=d=0.1", "-af", "asetpts=N/SR/TB,silencedetect=d=0.1:n=-30dB"];
  const { stderr } = await run(["ffmpeg", "-i", path, ...filters, "-f", "null", "-"]);
  const times = (pattern) => Array.from(stderr.matchAll(pattern), ([, time]) => Number(time));
  const beeps = times(/silence_end: ([\d.]+)/g);
  // The last of each is only the end of the file.
  return times(/black_end: ?([\d.]+)/g)
    .slice(0, -1)
    .map((flash) => beeps.map((beep) => beep - flash).sort((a, b) => Math.abs(a) - Math.abs(b))[0]);
}
