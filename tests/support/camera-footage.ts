/** What a daemon makes of a camera: its recording, and the pictures that come out. */
import { expect } from "bun:test";
import { join } from "node:path";
import { temporaryFolder } from "./cleanup";
import { FPS, mockCamera } from "./mock-camera";
import { must, run } from "./processes";
import { receiver } from "./receiver";
import { probe, startRecorder } from "./recording";

/** A daemon that records a source all the time, and sends it to `viewer`. */
export async function recordSource(pipeline, { main, ...sections } = {}) {
  const viewer = await receiver();
  const daemon = await startRecorder({
    ...sections,
    main: { pipeline, destinations: `127.0.0.1:${viewer.port}`, ...main },
    recording: { mode: "always" },
  });
  /** Stops the recording once it is this long, and returns it with its files as ffprobe sees them. */
  daemon.footage = async (seconds) => {
    const { id } = await daemon.loopWith(
      ({ files }) => files.reduce((sum, { duration }) => sum + duration, 0) >= seconds,
      15_000 + 1000 * seconds,
    );
    const recording = await daemon.stopRecording(id);
    const paths = daemon.pathsOf(recording);
    return { ...recording, paths, probed: await Promise.all(paths.map(probe)) };
  };
  return { daemon, viewer };
}

export const stepsOf = (values) => values.slice(1).map((value, index) => value - values[index]);

/** Records the mock camera, and expects its video to be whole: one file, even frames, and no restart. */
export async function recordCamera(quirks, { seconds = 3, sections = {}, urlOf = ({ url }) => url } = {}) {
  const camera = await mockCamera(quirks);
  const { daemon, viewer } = await recordSource(urlOf(camera), sections);
  const footage = await daemon.footage(seconds);
  const [file] = footage.probed;
  expect([footage.paths.length, footage.error, file.complaints]).toEqual([1, null, ""]);
  // Matroska counts in milliseconds.
  const isUneven = (step) => Math.abs(step - 1 / FPS) > 0.002;
  expect(stepsOf(file.video.frames.map(({ time }) => time)).filter(isUneven)).toEqual([]);
  const stream = await daemon.stream();
  expect(stream).toMatchObject({ state: "playing", restarts: 0 });
  return { camera, daemon, viewer, stream, file, path: footage.paths[0] };
}

/** For each 20 ms of a file's audio, whether it is loud. */
export async function loudness(path) {
  const raw = join(temporaryFolder(), "sound");
  await must(["ffmpeg", "-v", "error", "-i", path, "-ar", "8000", "-ac", "1", "-f", "s16le", raw]);
  const samples = new Int16Array(await Bun.file(raw).arrayBuffer());
  return Array.from({ length: samples.length / 160 }, (_, index) =>
    samples.subarray(160 * index, 160 * index + 160).some((sample) => sample > 1500),
  );
}

/** In dB: how like `reference` the last of an input's first pictures is. Both are ffmpeg's inputs, and are turned upright. */
export async function likeness(input, reference, frames = 1) {
  const [got, wanted] = ["got.png", "wanted.png"].map((name) => join(temporaryFolder(), name));
  await must(["ffmpeg", "-v", "error", ...input, "-frames:v", String(frames), "-update", "1", got]);
  await must(["ffmpeg", "-v", "error", "-i", reference, "-frames:v", "1", wanted]);
  const compare = "[1][0]scale2ref[b][a];[a]format=gray[x];[b]format=gray[y];[x][y]psnr";
  const { stderr } = await run(["ffmpeg", "-i", got, "-i", wanted, "-lavfi", compare, "-f", "null", "-"]);
  return Number(stderr.match(/average:(\S+)/)[1].replace("inf", "Infinity"));
}

/** Saves an answer of the daemon's API in a file. */
export async function saved(daemon, path) {
  const file = join(temporaryFolder(), "picture.jpg");
  const response = await fetch(`${daemon.url}/api/v1/${path}`);
  if (!response.ok) throw new Error(`${path} gave ${response.status}: ${await response.text()}`);
  await Bun.write(file, response);
  return file;
}
