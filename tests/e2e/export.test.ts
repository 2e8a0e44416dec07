import { expect, test } from "bun:test";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { PAIRS, pipelineOf, TONE_HZ } from "../support/codecs";
import { CAMERA, X264 } from "../support/daemon";
import {
  clapErrors,
  clapperFilm,
  ffprobe,
  numbersOf,
  recordedFrames,
  shownByFfmpeg,
  shownByGStreamer,
} from "../support/numbers";
import { BINARY, must, ROOT, run } from "../support/processes";
import { endOf, processesNamed, processNamed, startRecorder } from "../support/recording";
import { counting, numberIn, PROMPT, pictureOf, startRig } from "../support/stereo";

const WITH_B_FRAMES = "x264enc speed-preset=ultrafast bframes=2 b-adapt=false threads=1 key-int-max=23 pass=quant";
const record = (daemon, ...words) => run([BINARY, "record", ...words, ...(daemon ? ["--host", daemon.url] : [])]);

async function exported(daemon, ...words) {
  const out = join(temporaryFolder(), "for the editor");
  const { code, stderr } = await record(daemon, "export", ...words, "--out", out);
  if (code !== 0) throw new Error(stderr);
  return { out, stderr, names: readdirSync(out).sort(), path: (name) => join(out, name) };
}

function rowsIn(path) {
  const [head, ...lines] = readFileSync(path, "utf8").trim().split("\n");
  return lines.map((line) =>
    Object.fromEntries(line.split(",").map((value, index) => [head.split(",")[index], value])),
  );
}

/** The drawn number of each frame, by its place on the file's constant rate. */
function placed(frames, { r_frame_rate }) {
  const [count, seconds] = r_frame_rate.split("/");
  const places = frames.map(({ time }) => ((time - frames[0].time) * count) / seconds);
  expect(places.filter((place) => Math.abs(place - Math.round(place)) > 0.01)).toEqual([]);
  return new Map(frames.map(({ number }, index) => [Math.round(places[index]), number]));
}

test("every exported pair agrees, across segments, lost frames and a killed worker, from the device and from a copy", async () => {
  const rig = await startRig();
  const streams = rig.streams(PROMPT.replace("=60", "=30"), WITH_B_FRAMES);
  for (const stream of Object.values(streams)) stream.on_demand = false;
  const daemon = await startRecorder({ ...streams, recording: { segment: 2 } });
  await Promise.all([0, 1].map((index) => daemon.reaches("playing", index)));
  await Bun.sleep(1300);
  const asked = Date.now();
  const { id } = await daemon.record({ name: "Scene 4: take/2" });
  await daemon.recordingWith(id, ({ duration }) => duration > 3);
  rig.covered.add("left");
  await Bun.sleep(150);
  rig.covered.clear();
  await Bun.sleep(800);
  process.kill(processesNamed(daemon, "ros3d-worker").at(-1), "SIGKILL");
  const killed = Date.now();
  await daemon.recordingWith(id, ({ files }) =>
    ["left", "right"].every((eye) =>
      files.some((file) => file.stream === eye && Date.parse(file.started) > killed + 1500),
    ),
  );
  const stopped = Date.now();
  const take = await daemon.stopRecording(id);
  const manifest = JSON.parse(readFileSync(join(daemon.shelf, id, "recording.json"), "utf8"));
  expect(Date.parse(manifest.start_command)).toBeWithin(asked, asked + 500);
  expect(Date.parse(manifest.stop_command)).toBeWithin(stopped, stopped + 500);

  const { names, path, stderr } = await exported(daemon, "1", "--side-by-side");
  const name = "Scene 4_ take_2";
  expect(names).toEqual(
    ["left.frames.csv", "left.mov", "right.frames.csv", "right.mov", "side-by-side.mp4"].map((end) => `${name}.${end}`),
  );
  expect(stderr).toMatch(/copying: 100%.*left: the recording lacks \d+ of them.*encoding: 100%/s);
  const [left, right, packed] = await Promise.all(
    ["left.mov", "right.mov", "side-by-side.mp4"].map((end) => ffprobe(path(`${name}.${end}`))),
  );
  const factsOf = ({ video, format, complaints }) => [
    video.codec_name,
    video.r_frame_rate,
    video.start_time,
    format.duration,
    video.tags.timecode,
    complaints,
  ];
  expect(factsOf(left)).toEqual([
    "h264",
    expect.any(String),
    "0.000000",
    expect.any(String),
    expect.stringMatching(/^\d\d:/),
    "",
  ]);
  expect([factsOf(right), factsOf(packed)]).toEqual([factsOf(left), factsOf(left)]);
  expect([packed.video.width, packed.video.side_data_list[0].type]).toEqual([640, "side by side"]);

  const rows = Object.fromEntries(["left", "right"].map((eye) => [eye, rowsIn(path(`${name}.${eye}.frames.csv`))]));
  expect([rows.left[0].timecode, rows.left[0].timecode.slice(0, 8)]).toEqual([
    left.video.tags.timecode,
    rows.left[0].capture_time.slice(11, 19),
  ]);
  let pairs;
  for (const shownBy of [shownByFfmpeg, shownByGStreamer]) {
    const eyes = {};
    for (const eye of ["left", "right"]) {
      eyes[eye] = placed(await shownBy(path(`${name}.${eye}.mov`)), left.video);
      expect([...eyes[eye].keys()]).toEqual(rows[eye].map(({ frame }) => Number(frame)));
    }
    pairs = [...eyes.left].filter(([place]) => eyes.right.has(place));
    expect(pairs.filter(([place, number]) => eyes.right.get(place) !== number)).toEqual([]);
    expect([pairs[0][0], pairs.length > 120, pairs.length < eyes.left.size || pairs.length < eyes.right.size]).toEqual([
      0,
      true,
      true,
    ]);
    // No frame of a moment that both eyes have is in a place of its own.
    const alone = (one, other) =>
      [...one].filter(
        ([place, number]) => !other.has(place) && [-1, 1].some((step) => other.get(place + step) === number),
      );
    expect(alone(eyes.left, eyes.right)).toEqual([]);
    const both = (await shownBy(path(`${name}.side-by-side.mp4`))).map(({ shot }) => [
      numberIn(shot, 0, 0.5),
      numberIn(shot, 0.5, 1),
    ]);
    expect(both).toHaveLength(pairs.at(-1)[0] + 1);
    expect(both).toEqual(both.map((_, place) => Array(2).fill(pairs.findLast(([own]) => own <= place)[1])));
    for (const eye of shownBy === shownByFfmpeg ? ["left", "right"] : []) {
      const [from, to] = [rows[eye][0], rows[eye].at(-1)].map(({ capture_time }) => Date.parse(capture_time));
      const own = (await recordedFrames(daemon, take, eye)).filter(
        ({ captured }) => captured > from - 2 && captured < to + 2,
      );
      expect([...eyes[eye].values()]).toEqual(numbersOf(own));
      expect(
        rows[eye].filter(({ capture_time }, index) => Math.abs(Date.parse(capture_time) - own[index].captured) > 1.5),
      ).toEqual([]);
      // The rig's own timer is uneven on a busy machine.
      expect(Math.abs(1000 * rows[eye].at(-1).seconds - (to - from))).toBeLessThan(0.03 * (to - from));
    }
  }

  const copy = join(temporaryFolder(), "any name");
  for (const eye of ["right", "left"]) {
    expect((await record(daemon, "get", "1", copy, "--stream", eye)).code).toBe(0);
    const { streams, files } = JSON.parse(readFileSync(join(copy, "recording.json"), "utf8"));
    expect([streams.length, files.length]).toEqual([eye === "right" ? 1 : 2, readdirSync(copy).length - 2]);
  }
  daemon.kill("SIGKILL");
  const fromCopy = await exported(undefined, copy);
  for (const each of names.slice(0, 4))
    expect(readFileSync(fromCopy.path(each)).equals(readFileSync(path(each)))).toBe(true);
  expect((await record(undefined, "export", copy, "--out", fromCopy.out)).code).toBe(0);
  const other = await record(undefined, "export", copy, "--from", rows.left[20].capture_time, "--out", fromCopy.out);
  expect([other.code, other.stderr]).toEqual([1, expect.stringContaining("is there already, and is not known")]);
  expect(readdirSync(fromCopy.out).sort()).toEqual(names.slice(0, 4));
}, 180_000);

const mirrored = (number) =>
  pictureOf((x, y) =>
    counting("", number)
      .slice(3 * (64 * Math.round(36 * y) + 63 - Math.round(64 * x)))
      .slice(0, 3)
      .values()
      .toArray(),
  );
const MIRRORED = Array.from({ length: 256 }, (_, number) => mirrored(number));

test("H.265 is copied, VP8 is converted, the last seconds of the loop are exported, and a mirrored eye is flipped", async () => {
  const rig = await startRig((eye, number) => (eye === "right" ? MIRRORED[number & 255] : counting(eye, number)));
  const daemon = await startRecorder({
    "stream.a": { pipeline: `${rig.camera("left")} ! x265enc speed-preset=ultrafast key-int-max=19 ! rtph265pay` },
    "stream.b": { pipeline: `${rig.camera("right")} ! vp8enc deadline=1 keyframe-max-dist=31 ! rtpvp8pay` },
    stereo: { left: "a", right: "b", flip_right: "horizontal" },
    recording: { mode: "always", segment: 1 },
  });
  const { id } = await daemon.loopWith(({ duration }) => duration > 5);
  const check = async ({ path }) => {
    const [a, b] = await Promise.all(["a", "b"].map((eye) => ffprobe(path(`x.${eye}.mov`))));
    expect([a.video.codec_name, a.video.codec_tag_string, b.video.codec_name, b.format.duration]).toEqual([
      "hevc",
      "hvc1",
      "h264",
      a.format.duration,
    ]);
    expect(Number(a.format.duration)).toBeWithin(2.8, 3.2);
    const lefts = placed(await shownByFfmpeg(path("x.a.mov")), a.video);
    const rights = await shownByFfmpeg(path("x.b.mov"), "hflip");
    const both = await shownByGStreamer(path("x.side-by-side.mp4"));
    const atLefts = (frames, ...half) => Array.from(lefts.keys(), (place) => numberIn(frames[place].shot, ...half));
    expect([atLefts(rights), atLefts(both, 0, 0.5), atLefts(both, 0.5, 1)]).toEqual(Array(3).fill([...lefts.values()]));
  };
  await check(await exported(daemon, "--from", "-4s", "--to", "-1s", "--side-by-side", "--name", "x"));
  const { started } = await daemon.stopRecording(id);
  const range = [1500, 4500].map((ms) => new Date(Date.parse(started) + ms).toISOString());
  await check(
    await exported(undefined, daemon.shelf, "--from", range[0], "--to", range[1], "--side-by-side", "--name", "x"),
  );
}, 120_000);

test("the audio is PCM that stays in step across a gap, and a change of format begins a new part", async () => {
  const pipelineOf = async (options, payloader) =>
    `filesrc location=${await clapperFilm(options)} ! matroskademux name=d d.video_0 ! queue ! h264parse ! rtph264pay name=pay0 d.audio_0 ! queue ! ${payloader} name=pay1 pt=97`;
  const recording = { segment: 1, min_free: "1M", folder: temporaryFolder() };
  const daemon = await startRecorder({
    main: { pipeline: await pipelineOf("-c:a aac", "aacparse ! rtpmp4gpay") },
    recording,
  });
  const larger = await pipelineOf("-c:a libopus -s 320x240", "rtpopuspay");
  const { id } = await daemon.record({ name: "Clap" });
  const goesOn = (since = Date.now()) => daemon.recordingWith(id, ({ files }) => endOf(files.at(-1)) > since + 3500);
  await goesOn();
  process.kill(processNamed(daemon, "ros3d-worker"), "SIGKILL");
  await goesOn();
  await daemon.reload({ main: { pipeline: larger }, recording });
  await goesOn();
  await daemon.stopRecording(id);
  const { names, path, stderr } = await exported(daemon, id);
  expect([names.filter((name) => name.endsWith(".mov")), stderr]).toEqual([
    ["Clap.part2.stream.mov", "Clap.stream.mov"],
    expect.stringContaining("2 parts"),
  ]);
  for (const [name, width] of [
    ["Clap.stream.mov", 160],
    ["Clap.part2.stream.mov", 320],
  ]) {
    const { video, audio, complaints } = await ffprobe(path(name));
    expect([video.width, video.r_frame_rate, audio.codec_name, audio.sample_rate, complaints]).toEqual([
      width,
      "30/1",
      "pcm_s16be",
      "48000",
      "",
    ]);
    expect(Math.abs(audio.duration - video.duration)).toBeLessThan(0.001);
    const errors = await clapErrors(path(name));
    expect([errors.length > 1, errors.filter((error) => !(Math.abs(error) < 0.03))]).toEqual([true, []]);
  }
}, 120_000);

const multiplexOf = ({ video, audio }) =>
  `${video.source.replace("mpegtsmux", "mpegtsmux name=mux")} name=stream ${audio.source.replace(/rtp\w+pay$/, "queue ! mux.")}`;

/** On a busy machine the senders are late by a frame or more, and the rate of their arrivals is not the one that is checked. */
const BY_TIMESTAMPS = "rtpjitterbuffer latency=500 ! ";

test.each([0, 1, 2].map((third) => [PAIRS.filter((_, index) => index % 3 === third).map(({ name }) => name)]))(
  "%p give an editor picture and sound, and a clip",
  async (names) => {
    const pairs = PAIRS.filter(({ name }) => names.includes(name));
    const streams = await Promise.all(
      pairs.map(async (pair) => [
        `stream.${pair.name}`,
        { pipeline: pair.video.name === "MP2T" ? multiplexOf(pair) : await pipelineOf(pair, BY_TIMESTAMPS) },
      ]),
    );
    const daemon = await startRecorder({ ...Object.fromEntries(streams), recording: { segment: 1 } });
    const { id } = await daemon.record({ name: "x" });
    await daemon.recordingWith(id, ({ files }) =>
      names.every((name) => files.filter(({ stream }) => stream === name).length > 3),
    );
    await daemon.stopRecording(id);
    for (const { name, video } of pairs) {
      const { path } = await exported(daemon, id, "--stream", name);
      const clip = `${daemon.url}/api/v1/footage/${name}.mp4`;
      const copied = ["h264", "hevc", "mjpeg"].includes(video.recorded) ? video.recorded : "h264";
      for (const [file, codec] of [
        [path(`x.${name}.mov`), copied],
        ...(video.recorded === "rawvideo" ? [] : [[clip, video.recorded]]),
      ]) {
        const { video: found, audio } = await ffprobe(file);
        const { stderr } = await run(["ffmpeg", "-i", file, "-af", "atrim=0.3:0.8,astats", "-f", "null", "-"]);
        const pitch = (Number(stderr.match(/Zero crossings rate: ([\d.]+)/)?.[1]) * audio?.sample_rate) / 2;
        const frames = Number([...stderr.matchAll(/frame= *(\d+)/g)].at(-1)[1]);
        expect([
          name,
          found.codec_name,
          Math.abs(pitch - TONE_HZ) < 15,
          Math.abs(frames - (video.name === "AV1" ? 15 : 25) * found.duration) < 2,
        ]).toEqual([name, codec, true, true]);
      }
    }
  },
  180_000,
);

test("the recordings of the first release are exported, and a wrong command says what is wrong", async () => {
  const card = join(temporaryFolder(), "card");
  cpSync(join(ROOT, "tests/compatibility/recordings-1"), card, { recursive: true });
  const [finished, photo, interrupted] = readdirSync(card)
    .sort()
    .map((id) => join(card, id));
  for (const folder of [finished, interrupted]) {
    const before = await must(["ls", "-l", "--full-time", folder]);
    const { names, path } = await exported(undefined, folder);
    const movies = await Promise.all(names.filter((name) => name.endsWith(".mov")).map((name) => ffprobe(path(name))));
    expect(movies.map(({ format }) => format.duration > 0.9)).toEqual([true, true]);
    expect(await must(["ls", "-l", "--full-time", folder])).toBe(before);
  }
  const day = temporaryFolder();
  for (const [index, folder] of [finished, photo, interrupted, finished].entries())
    cpSync(folder, join(day, String(index + 1)), { recursive: true });
  const manifest = JSON.parse(readFileSync(join(day, "4/recording.json"), "utf8"));
  writeFileSync(join(day, "4/recording.json"), JSON.stringify({ ...manifest, id: manifest.id.replace("01-", "07-") }));
  expect((await exported(undefined, day, "--stream", "left")).names.filter((name) => name.endsWith(".mov"))).toEqual(
    expect.arrayContaining([`${manifest.name}.1.left.mov`, `${manifest.name}.7.left.mov`]),
  );
  const out = join(temporaryFolder(), "out");
  for (const [words, message] of [
    [[finished], "needs --out"],
    [["--out", out], "needs a recording's id"],
    [[card, "--out", out, "--name", "x"], "--name"],
    [[photo, "--out", out], "only photos"],
    [[`${card}/none`, "--out", out], "there is no folder"],
    [[finished, "--out", out, "--stream", "lfet"], '"left"'],
    [[finished, "--out", out, "--from", "noon"], "--from must be a time"],
    [
      [finished, "--out", out, "--from", "2030-01-01"],
      "no footage from 2030-01-01T00:00:00.000Z (UTC); there is some up to 2026-12-25T05:55:4",
    ],
    [[finished, "--out", out, "--stream", "left", "--side-by-side"], '--stream leaves out "right"'],
    [[finished, "--out", join(finished, "recording.json")], "cannot write to"],
    [[finished, "--out", out, "--every", "2s"], "--every is for record photo"],
  ]) {
    const { code, stderr } = await record(undefined, "export", ...words);
    expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
  }
  expect(existsSync(out) ? readdirSync(out) : []).toEqual([]);
});

test("a file that is missing or cut short is named, and the rest is exported, from the device and from its folder", async () => {
  const daemon = await startRecorder({
    main: { pipeline: `${CAMERA} ! ${X264} key-int-max=30 ! rtph264pay` },
    recording: { segment: 2 },
  });
  const { id } = await daemon.record({ name: "x" });
  await daemon.recordingWith(id, ({ duration }) => duration > 7.6);
  const paths = daemon.pathsOf(await daemon.stopRecording(id));
  const gone = [paths[1], paths.at(-1)];
  for (const path of gone) rmSync(path);
  const exports = async (...call) => {
    const out = temporaryFolder();
    const { code, stderr } = await record(...call, "--out", out);
    expect([code, stderr.match(/\S+(?= is missing)/g)]).toEqual([1, gone.map((path) => basename(path))]);
    return { stderr, seconds: Number((await ffprobe(join(out, "x.stream.mov"))).format.duration) };
  };
  expect((await exports(daemon, "export", id)).seconds).toBeWithin(5.9, 8.1);
  truncateSync(paths[2], Math.floor(statSync(paths[2]).size / 3));
  expect((await exports(undefined, "export", join(daemon.shelf, id))).stderr).toMatch(
    /\.0003\.\S+ can be read only up to [12] s before/,
  );
});

test("an eye with intra refresh is whole from its first frame, where the other eye starts later", async () => {
  const rig = await startRig();
  rig.covered.add("left");
  const streams = rig.streams(PROMPT, `${PROMPT.replace("=60", "=20")} intra-refresh=true`);
  for (const stream of Object.values(streams)) stream.on_demand = false;
  const daemon = await startRecorder(streams);
  await daemon.reaches("playing", 1);
  const [{ id }] = await Promise.all([daemon.record({ name: "x" }), Bun.sleep(1400).then(() => rig.covered.clear())]);
  await daemon.recordingWith(id, ({ duration }) => duration > 5);
  await daemon.stopRecording(id);
  const { path, stderr } = await exported(daemon, id);
  expect(stderr).toMatch(/right: .*left out/);
  for (const shownBy of [shownByFfmpeg, shownByGStreamer]) {
    const [left, right] = await Promise.all(["left", "right"].map((eye) => shownBy(path(`x.${eye}.mov`))));
    expect(numbersOf(right).slice(0, 30)).toEqual(numbersOf(left).slice(0, 30));
  }
});
