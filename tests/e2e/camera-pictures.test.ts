/** JPEG that RTP cannot carry, sloppy multipart answers, rotation, and the shape of pixels. */
import { expect, test } from "bun:test";
import { join } from "node:path";
import { likeness, recordSource, saved } from "../support/camera-footage";
import { checkPipeline } from "../support/check";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { encoded, mjpegCamera, multipart } from "../support/mock-camera";
import { ffmpeg } from "../support/players";
import { must, until } from "../support/processes";
import { sizeOf } from "../support/renditions";

const SNAPSHOT = "streams/stream/snapshot.jpg";
/** Garbage has under 10 dB. */
const SAME_DB = 28;
const rtspOf = (daemon, query = "") => ["-rtsp_transport", "tcp", "-i", daemon.rtspUrl + query];

async function jpeg(options, size = "320x240") {
  const path = join(temporaryFolder(), "picture.jpg");
  if (options.startsWith("video/")) {
    const pipeline = `videotestsrc num-buffers=1 pattern=smpte75 ! ${options},width=320,height=240 ! jpegenc ! filesink location=${path}`;
    await must(["gst-launch-1.0", ...pipeline.split(" ")]);
  } else await Bun.write(path, await encoded(`-f lavfi -i testsrc=s=${size} -frames:v 1 -q:v 2 ${options} -f mjpeg`));
  return { path, bytes: await Bun.file(path).bytes() };
}

const PLAIN = "-pix_fmt yuvj420p -huffman default";
const UNCARRIED = [
  ["its own Huffman tables", "-pix_fmt yuvj420p -huffman optimal", "320x240", "Huffman tables of its own"],
  ["no colour", "video/x-raw,format=GRAY8", "320x240", "that is grey"],
  ["4:4:4", "-pix_fmt yuvj444p -huffman default", "320x240", "4:2:0 or 4:2:2"],
  ["over 2040 pixels", PLAIN, "2304x128", "over 2040 pixels"],
];

test.each(UNCARRIED)(
  "a URL's JPEG with %s is right in a snapshot, RTSP and a recording",
  async (_, options, size, reason) => {
    const picture = await jpeg(options, size);
    const { daemon } = await recordSource(mjpegCamera(() => picture.bytes).url);
    const { paths, probed } = await daemon.footage(1);
    for (const input of [["-i", await saved(daemon, SNAPSHOT)], rtspOf(daemon), ["-i", paths[0]]])
      expect(await likeness(input, picture.path)).toBeGreaterThan(SAME_DB);
    expect(`${probed[0].video.width}x${probed[0].video.height}`).toBe(size);
    expect(await daemon.stream()).toMatchObject({
      restarts: 0,
      warnings: [expect.stringMatching(`encoded again.*${reason}`)],
    });
  },
);

test.each(UNCARRIED)(
  "a written pipeline's JPEG with %s is an error, whose fix works",
  async (_, options, size, reason) => {
    const picture = await jpeg(options, size);
    const source = `souphttpsrc location=${mjpegCamera(() => picture.bytes).url} is-live=true do-timestamp=true ! multipartdemux`;
    const daemon = await startDaemon({ main: { pipeline: `${source} ! jpegparse ! rtpjpegpay`, on_demand: false } });
    const { errors } = await checkPipeline(`${source} ! jpegparse ! rtpjpegpay`);
    expect(errors).toContain(reason);
    expect(await until(async () => (await daemon.stream()).error, "the error")).toContain(reason);
    expect(await checkPipeline(`${source} ! ${errors.match(/"(.*)" in the place of/)[1]}`)).toMatchObject({
      errors: "",
    });
  },
);

test("the same holds for a file, whose link to the payloader is made only as it plays", async () => {
  const file = join(temporaryFolder(), "film.avi");
  await Bun.write(
    file,
    await encoded(
      "-f lavfi -i testsrc=s=320x240 -f lavfi -i sine=r=8000 -t 1 -c:v mjpeg -pix_fmt yuvj420p -c:a pcm_alaw -f avi",
    ),
  );
  expect((await checkPipeline(`filesrc location=${file} ! avidemux ! rtpjpegpay`)).errors).toContain("Huffman");
  const daemon = await startDaemon({ main: { pipeline: file } });
  await ffmpeg(rtspOf(daemon)).decodes(60);
  expect(await likeness(rtspOf(daemon), file)).toBeGreaterThan(15);
  expect(await daemon.stream()).toMatchObject({ restarts: 0, warnings: [expect.stringContaining("Huffman")] });
});

test("a camera that turns grey at dusk is encoded again from then on, with no break", async () => {
  const [day, night] = await Promise.all([jpeg(PLAIN), jpeg("video/x-raw,format=GRAY8")]);
  let picture = day;
  const camera = mjpegCamera(() => picture.bytes);
  const { daemon, viewer } = await recordSource(camera.url);
  await viewer.moreFrames(20);
  expect(await likeness(rtspOf(daemon), day.path)).toBeGreaterThan(45);
  expect((await daemon.stream()).warnings).toEqual([]);
  for (picture of [night, day]) {
    await viewer.moreFrames(10);
    expect(await likeness(rtspOf(daemon), picture.path)).toBeGreaterThan(SAME_DB);
  }
  expect([(await daemon.footage(1)).paths.length, camera.calls]).toEqual([1, 1]);
});

test.each([
  ["no opening boundary", { part: (bytes) => multipart(bytes, 0, { before: "", after: "\r\n--b\r\n" }) }],
  ["a boundary with no dashes", { part: (bytes) => multipart(bytes, 0, { before: "b\r\n" }) }],
  [
    "a picture that is cut short",
    { part: (bytes, index) => multipart(index % 5 === 3 ? bytes.subarray(0, -500) : bytes) },
  ],
  ["wrong lengths", { part: (bytes) => multipart(bytes, 0, { length: 10 }) }],
  ["no headers, and no type", { part: (bytes) => bytes, type: "application/octet-stream" }],
])("a multipart answer with %s plays, from one request", async (_, quirks) => {
  const picture = await jpeg(PLAIN);
  const camera = mjpegCamera(() => picture.bytes, quirks);
  const daemon = await startDaemon({ main: { pipeline: camera.url, on_demand: false } });
  expect(await likeness(rtspOf(daemon), picture.path, 12)).toBeGreaterThan(45);
  expect(camera.calls).toBe(1);
});

test("the end of an MJPEG camera's answer is a failure, and it is called again", async () => {
  const { bytes } = await jpeg(PLAIN);
  let calls = 0;
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response(multipart(bytes, calls++)) });
  afterTest(() => server.stop(true));
  const daemon = await startDaemon({ main: { pipeline: server.url, on_demand: false } });
  await until(() => calls > 1, "a second call");
  expect((await daemon.stream()).last_error).toContain("the server has ended its answer");
});

async function clip(encoding, marking) {
  const [plain, marked] = ["plain.mp4", "marked.mp4"].map((name) => join(temporaryFolder(), name));
  await must([
    "ffmpeg",
    ..."-f lavfi -i smptebars=s=320x240:r=15 -t 6 -g 15 -pix_fmt yuv420p".split(" "),
    ...encoding,
    plain,
  ]);
  await must(["ffmpeg", "-i", plain, "-c", "copy", ...marking, marked]);
  return marked;
}

const AGAIN = (file) =>
  `filesrc location=${file} ! decodebin ! videoconvert ! x264enc tune=zerolatency key-int-max=15 ! rtph264pay`;

test.each([
  [90, "a bare URL", String, "240x320", "90x120"],
  [180, "a bare URL", String, "320x240", "160x120"],
  [270, "a pipeline that encodes it again", AGAIN, "240x320", "90x120"],
])(
  "a file that is marked as turned by %d degrees, as %s, is upright wherever it can be",
  async (degrees, _, pipelineOf, size, low) => {
    const file = await clip([], ["-metadata:s:v", `rotate=${degrees}`]);
    const { daemon } = await recordSource(pipelineOf(file), { "rendition.low": { height: 120 } });
    const growing = await daemon.loopWith(({ files }) => files[0]?.duration > 1.5);
    const unfinished = join(temporaryFolder(), "unfinished.mp4");
    await Bun.write(unfinished, await Bun.file(daemon.pathsOf(growing)[0]).bytes());
    const { id, paths } = await daemon.footage(1);
    // The second snapshot is one of a series, which the worker makes.
    const snapshots = [await saved(daemon, SNAPSHOT), await saved(daemon, SNAPSHOT)];
    const files = [...snapshots, unfinished, paths[0], await saved(daemon, `recordings/${id}/thumbnail.jpg`)];
    for (const input of [...files.map((path) => ["-i", path]), rtspOf(daemon, "/low")])
      expect(await likeness(input, file), input.at(-1)).toBeGreaterThan(22);
    expect(await Promise.all([...snapshots, `${daemon.rtspUrl}/low`].map(sizeOf))).toEqual([size, size, low]);
    expect((await daemon.stream()).warnings).toEqual([expect.stringContaining("which RTP does not carry")]);
  },
  60_000,
);

test("what a pipeline has turned itself is not turned again", async () => {
  const file = await clip([], ["-metadata:s:v", "rotate=90"]);
  const daemon = await startDaemon({
    main: { pipeline: AGAIN(file).replace("! x264enc", "! videoflip method=automatic ! x264enc") },
  });
  expect(await likeness(["-i", await saved(daemon, SNAPSHOT)], file)).toBeGreaterThan(22);
});

test.each([
  ["the video", ["-vf", "setsar=4/3"], []],
  ["the container alone", ["-vf", "setsar=0"], ["-aspect", "16:9"]],
])("wide pixels, by the word of %s, make a wide snapshot, rendition and recording", async (_, encoding, marking) => {
  const { daemon } = await recordSource(await clip(encoding, marking), { "rendition.low": { height: 90 } });
  const { paths } = await daemon.footage(1);
  const snapshots = [await saved(daemon, SNAPSHOT), await saved(daemon, SNAPSHOT)];
  for (const input of [...snapshots, `${daemon.rtspUrl}/low`]) {
    const [width, height] = (await sizeOf(input)).split("x");
    expect(width / height).toBeCloseTo(16 / 9, 1);
  }
  expect(await must(["ffprobe", "-show_entries", "stream=display_aspect_ratio", paths[0]])).toContain("=16:9");
});
