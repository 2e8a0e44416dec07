/** A daemon that records, and what ffprobe and real players make of its files. */
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { systemText } from "../../src/platform/base/system-text";
import { temporaryFolder } from "./cleanup";
import { startDaemon } from "./daemon";
import { filePipeline } from "./players";
import { must, playedToEnd, run, until } from "./processes";

const ALL = "/api/v1/recordings";

/** `sections.recording.folder` is a temporary one unless it is given. The test may have to reach it by another path. */
export async function startRecorder(sections = {}, { reachedAt, ...options } = {}) {
  const folder = sections.recording?.folder ?? join(temporaryFolder(), "takes");
  const shelf = reachedAt ?? folder;
  const daemon = await startDaemon(
    { ...sections, recording: { min_free: "1M", ...sections.recording, folder } },
    options,
  );
  const answer = async (wanted, ...request) => {
    const { status, body } = await daemon.admin(...request);
    if (status !== wanted) throw new Error(`${request[1]} gave ${status}: ${JSON.stringify(body)}\n${daemon.stderr}`);
    return body;
  };
  const recording = (id) => answer(200, "GET", `${ALL}/${id}`);
  return Object.assign(daemon, {
    shelf,
    recording,
    record: (body) => answer(201, "POST", ALL, body),
    stopRecording: (id) => answer(200, "POST", `${ALL}/${id}/stop`),
    recordings: (query = "") => answer(200, "GET", ALL + query),
    warnings: async () => (await answer(200, "GET", "/api/v1/status")).warnings.join("\n"),
    /** The names in its folder, less the list of who has recorded there. */
    folders: () =>
      readdirSync(shelf)
        .filter((name) => !name.startsWith(".writers-"))
        .sort(),
    /** Waits until the loop has a recording in progress that meets `condition`, and returns that. */
    loopWith(condition = () => true, timeout = 30_000) {
      const check = async () => {
        await Bun.sleep(50);
        const { in_progress } = await answer(200, "GET", `${ALL}/in-progress`);
        return in_progress.find((each) => each.loop && condition(each));
      };
      return until(check, () => `the loop with ${condition}\n${daemon.stderr}`, timeout);
    },
    warns: (pattern) =>
      until(
        async () => pattern.test(await daemon.warnings()),
        () => `${pattern}: ${daemon.stderr}`,
        40_000,
      ),
    pathsOf: ({ id, files }) => files.map(({ url }) => join(shelf, id, basename(url))),
    /** Waits until the recording meets `condition`, and returns it. */
    async recordingWith(id, condition, timeout = 30_000) {
      let last;
      const check = async () => {
        await Bun.sleep(50);
        last = await recording(id);
        return condition(last) && last;
      };
      return until(check, () => `${condition}: ${JSON.stringify(last)}\n${daemon.stderr}`, timeout);
    },
  });
}

/** Decodes all of a file. Each stream gets its `frames`, in the order in which they are shown. */
export async function probe(path) {
  const entries =
    "stream=index,codec_type,codec_name,width,height:frame=stream_index,key_frame,best_effort_timestamp_time:format=duration";
  const { stdout, stderr } = await run([
    "ffprobe",
    "-v",
    "error",
    "-threads",
    "1",
    "-show_entries",
    entries,
    "-of",
    "json",
    path,
  ]);
  const { streams = [], frames = [], format } = JSON.parse(stdout);
  const tracks = streams.map((stream) => {
    const own = frames.filter(({ stream_index }) => stream_index === stream.index);
    return [
      stream.codec_type,
      {
        ...stream,
        frames: own.map((frame) => ({ key: frame.key_frame === 1, time: Number(frame.best_effort_timestamp_time) })),
      },
    ];
  });
  return { ...Object.fromEntries(tracks), duration: Number(format?.duration), complaints: stderr };
}

/** The digest of each picture, as ffmpeg decodes it. */
export async function picturesIn(path) {
  const lines = await must([
    "ffmpeg",
    "-v",
    "error",
    "-i",
    path,
    "-an",
    "-fps_mode",
    "passthrough",
    "-f",
    "framecrc",
    "-",
  ]);
  return lines.split("\n").flatMap((line) => line.match(/^0,.*(0x\w+)/)?.[1] ?? []);
}

/** How many frames of one kind GStreamer decodes. */
export async function framesByGStreamer(path, kind = "video") {
  const pipeline = `filesrc location=${path} ! decodebin ! ${kind}/x-raw ! fakesink silent=false`;
  return (await playedToEnd(pipeline.split(" "))).split("last-message = chain").length - 1;
}

export const numberOf = ({ url }) => Number(url.match(/\.(\d{4,})\./)[1]);
export const endOf = ({ started, duration }) => Date.parse(started) + 1000 * duration;

/** A film in which no two pictures are alike, as a pipeline, and the digests of its pictures. */
export async function numberedFilm(options) {
  const pipeline = await filePipeline({ source: "testsrc2=size=160x120:rate=30", ...options });
  return { pipeline, pictures: await picturesIn(pipeline.match(/location=(\S+)/)[1]) };
}

/** For each file, the number in the film of each of its pictures. */
export function numbersIn(paths, { pictures }) {
  return Promise.all(paths.map(async (path) => (await picturesIn(path)).map((digest) => pictures.indexOf(digest))));
}

export const countingFrom = (first, length) => Array.from({ length }, (_, index) => first + index);

export function processesNamed(daemon, name) {
  return daemon.workers().filter((pid) => systemText(`/proc/${pid}/comm`).trim() === name);
}

export const processNamed = (daemon, name) => processesNamed(daemon, name)[0];
