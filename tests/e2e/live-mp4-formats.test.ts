import { expect, test } from "bun:test";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { examine, LIVE_MP4, watchMp4 } from "../support/live-mp4";
import { ffmpeg, filePipeline, PIPELINES, TONE } from "../support/players";

const withAudio = (audio) => `${CAMERA} ! ${X264} ! rtph264pay name=pay0 pt=96 ${audio} name=pay1`;
const AAC = withAudio(`${TONE} ! audioconvert ! avenc_aac ! rtpmp4gpay pt=97`);
const G711 = withAudio("audiotestsrc is-live=true ! mulawenc ! rtppcmupay");
const FULL_CHROMA = PIPELINES["H.264"].replace("I420", "Y444");
const H264 = "avc1.42[0-9a-f]{4}";
const CONVERTED = "avc1.(42|4d|64)[0-9a-f]{4}";

test.each([
  ["H.264 with Opus", "", `${H264},opus`, [], PIPELINES["audio with video"]],
  ["H.264 with AAC", "", `${H264},mp4a.40.2`, [], AAC],
  ["H.264 with AAC", "avc1,opus", `${H264},opus`, ["main.opus"], AAC],
  ["H.264 with AAC", "avc1", H264, [], AAC],
  ["H.264 with G.711", "", `${H264},opus`, ["main.opus"], G711],
  ["H.265", "", "hvc1.1.6.L[0-9]+.90", [], PIPELINES["H.265"]],
  ["H.265", "avc1,opus", CONVERTED, ["main.h264"], PIPELINES["H.265"]],
  ["4:4:4", "avc1", CONVERTED, ["main.h264"], FULL_CHROMA],
  ["4:4:4", "avc1.F4001F", "avc1.f4[0-9a-f]{4}", [], FULL_CHROMA],
  ["VP8", "", CONVERTED, ["main.h264"], PIPELINES.VP8],
  ["JPEG", "", CONVERTED, ["main.h264"], PIPELINES.JPEG],
  ["MPEG-TS", "avc1", CONVERTED, ["main.h264"], PIPELINES["bare MPEG-TS"]],
  ["Opus", "", "opus", [], PIPELINES.Opus],
])("%s, for a client that plays %j, comes as %s", async (_, stated, codecs, converted, pipeline) => {
  const daemon = await startDaemon({ main: { pipeline } });
  const viewer = await watchMp4(daemon, stated && `?codecs=${stated}`);
  const kind = codecs === "opus" ? "audio" : "video";
  expect(viewer.greeting).toEqual({
    type: expect.stringMatching(`^${kind}/mp4; codecs="${codecs}"$`),
    session: expect.any(Number),
  });
  await viewer.more(40);
  expect((await daemon.stream()).renditions.map(({ name }) => name)).toEqual(converted);
  const seen = await examine(viewer.pieces);
  expect(seen.complaints).toBe("");
  expect(seen.streams).toHaveLength(codecs.split(",").length);
  expect(seen[kind].length).toBeGreaterThanOrEqual(40);
  expect(seen[kind][0]).toMatchObject({ key_frame: 1, pts_time: "0.000000" });
  expect(seen.audio.length > 0).toBe(/opus|mp4a/.test(codecs));
});

test.each([
  [
    "a live encoder",
    async () => `${CAMERA} ! x264enc bframes=3 b-adapt=false b-pyramid=true rc-lookahead=5 ! rtph264pay`,
  ],
  ["a file", () => filePipeline({ seconds: 30, options: ["-bf", "3", "-b_strategy", "0"] })],
])("the B-frames of %s are all shown, in order and evenly, also to a late joiner", async (_, pipeline) => {
  const daemon = await startDaemon({ main: { pipeline: await pipeline() } });
  const first = await watchMp4(daemon, "?codecs=avc1");
  await first.more(45);
  const late = await watchMp4(daemon, "?codecs=avc1");
  await late.more(45);
  for (const { pieces } of [first, late]) {
    const sent = pieces.slice();
    const { video, complaints } = await examine(sent);
    expect([complaints, video.length]).toEqual(["", sent.length - 1]);
    expect(video.filter(({ pict_type }) => pict_type === "B").length).toBeGreaterThan(20);
    // The last ones lack the B-frames that were still to come.
    const steps = video.slice(1, -4).map(({ pts_time }, index) => Math.round(30 * (pts_time - video[index].pts_time)));
    expect(new Set(steps)).toEqual(new Set([1]));
  }
  expect((await daemon.stream()).renditions).toEqual([]);
});

test("ffmpeg plays a rendition with the stream's audio over plain HTTP", async () => {
  const daemon = await startDaemon({ main: { pipeline: AAC }, "rendition.low": { height: 120 } });
  const player = ffmpeg(["-i", `${daemon.url}${LIVE_MP4}?rendition=low`]);
  await player.decodes(30);
  await player.decodes(30, "audio");
  expect(player.stdout).toContain("160x120");
  expect(player.stderr).toBe("");
  expect(await daemon.sessions()).toMatchObject([{ protocol: "mp4", rendition: "low" }]);
});

test("what may not be converted is refused, with the fix", async () => {
  const daemon = await startDaemon({ main: { pipeline: PIPELINES.JPEG, transcode: "off" } });
  const error = { code: "unplayable", message: expect.stringMatching(/not JPEG; end the pipeline in .*x264enc/) };
  expect(await daemon.get(LIVE_MP4)).toMatchObject({ status: 406, body: { error } });
  const viewer = await watchMp4(daemon);
  expect([viewer.greeting, await viewer.closes()]).toEqual([{ error }, 1000]);
  expect(await daemon.sessions()).toEqual([]);
});
