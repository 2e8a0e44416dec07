/** A camera's timing, and its sloppy packets. */
import { expect, test } from "bun:test";
import { recordCamera, recordSource, stepsOf } from "../support/camera-footage";
import { check } from "../support/check";
import { startDaemon } from "../support/daemon";
import { alaw, FPS, film, mockCamera, START_CODE, TICKS, typeOf } from "../support/mock-camera";
import { ffmpeg } from "../support/players";
import { must, until } from "../support/processes";
import { gapsIn } from "../support/receiver";

const ticksOf = (packets) =>
  packets.filter(({ marker }) => marker).map(({ timestamp }) => (timestamp - packets[0].timestamp) | 0);
const joined = (units) => Buffer.concat(units.flatMap((unit) => [START_CODE, unit]).slice(1));
const SEI = Buffer.of(6, 5, 17, ...new Uint8Array(17).fill(65), 0x80);
const isSet = ({ payload }) => [7, 8].includes(typeOf(payload));

/** A viewer gets one timestamp and one marker for each picture, all evenly apart. */
function expectEven({ packets }) {
  const ticks = ticksOf(packets).toSorted((a, b) => a - b);
  expect(ticks.length).toBeGreaterThan(2 * FPS);
  // The last few may be waiting for their B-frames.
  expect(stepsOf(ticks.slice(0, -4)).filter((step) => Math.abs(step - TICKS) > 0.02 * TICKS)).toEqual([]);
  expect([gapsIn(packets), new Set(packets.map(({ ssrc }) => ssrc)).size]).toEqual([[], 1]);
}

test.each([
  ["of 0.6 s", [1.5, 2.1]],
  ["of 2 s", [1.5, 3.5]],
])("a stall of the link %s leaves the camera's timing as it is, with no silence put in", async (_, stall) => {
  const { viewer, file, stream } = await recordCamera({ stall, audio: await alaw() }, { seconds: 4.2 });
  expectEven(viewer);
  expect(
    stepsOf(file.audio.frames.map(({ time }) => time))
      .slice(1)
      .filter((step) => Math.abs(step - 0.04) > 0.003),
  ).toEqual([]);
  expect(stream.warnings).toEqual([]);
});

test("older frames that a camera begins with get times in the past", async () => {
  const { daemon } = await recordCamera({ backlog: 2 });
  const { headers } = await fetch(`${daemon.url}/api/v1/streams/stream/snapshot.jpg`);
  expect(Date.parse(headers.get("capture-time")) - Date.now()).toBeWithin(-5000, 100);
});

test.each([
  ["start codes inside a unit", { units: (units, { isKey }) => (isKey ? [joined(units)] : units) }],
  [
    "a start code before each unit",
    { units: (units) => units.map((unit) => (unit.length < 1000 ? Buffer.concat([START_CODE, unit]) : unit)) },
  ],
  [
    "a new SSRC at each key frame",
    { packets: (all, { index }) => all.map((each) => ({ ...each, ssrc: Math.floor(index / FPS) })) },
  ],
  ["a marker on an SEI", { packets: (all) => [{ ...all[0], payload: SEI, marker: true }, ...all] }],
  ["no marker at all", { packets: (all) => all.map((each) => ({ ...each, marker: false })) }],
  [
    "parameter sets with a marker, and the timestamp of the frame before, as a Reolink's",
    {
      packets: (all) =>
        all.map((each) => (isSet(each) ? { ...each, marker: true, timestamp: each.timestamp - TICKS } : each)),
    },
  ],
  [
    "timestamps that start again",
    { packets: (all, { index }) => all.map((each) => ({ ...each, timestamp: TICKS * (index % 25) })) },
  ],
  [
    "data of its own on the video's channel, as a Uniview's",
    { packets: (all) => [all[0], { ...all[0], type: 50, payload: SEI }, ...all.slice(1)] },
  ],
  ["another payload type than it describes", { packets: (all) => all.map((each) => ({ ...each, type: 105 })) }],
  [
    "data of another dynamic type before its first picture",
    {
      packets: (all, { index }) => [
        ...Array(index === 0 ? 20 : 0).fill({ ...all[0], type: 107, payload: SEI }),
        ...all,
      ],
    },
  ],
  ["H.264 that it describes as H.265, as an Ezviz does", { sdp: (text) => text.replace("H264", "H265") }],
  [
    "nonsense for parameter sets in its SDP, as a VStarcam's",
    { sdp: (text) => text.replace(/sets=.*/, "sets=6QAAAA==,") },
  ],
  ["no rtpmap", { sdp: (text) => text.replace(/a=rtpmap.*\r\n/, "") }],
  ["stray bytes between its packets", { bytes: (bytes) => Buffer.concat([bytes, Buffer.from("\r\n$\0\0\0T")]) }],
  [
    "H.265 with start codes inside a unit",
    { codec: "H265", units: (units, { isKey }) => (isKey ? [joined(units)] : units) },
  ],
])("a camera with %s plays, and is recorded whole", async (_, quirks) => {
  const { daemon, viewer, stream } = await recordCamera(quirks);
  expectEven(viewer);
  expect(stream).toMatchObject({ warnings: [], tracks: [{ encoding: quirks.codec ?? "H264" }] });
  const player = ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]);
  await player.decodes(5);
  expect(player.stderr).not.toMatch(/\[(h264|hevc) @/);
});

test("a marker on each slice still makes one frame of each picture", async () => {
  const frames = await film({ options: "-preset ultrafast -tune zerolatency -slices 4" });
  const endsUnit = ({ payload }) => typeOf(payload) !== 28 || payload[1] & 0x40;
  const camera = await mockCamera({
    frames,
    packets: (all) => all.map((each) => ({ ...each, marker: endsUnit(each) })),
  });
  const { daemon, viewer } = await recordSource(camera.url);
  const { probed } = await daemon.footage(3);
  expectEven(viewer);
  expect(probed.map(({ complaints }) => complaints)).toEqual([""]);
});

test.each(["H264", "H265"])("an SPS of %s that changes at one size stays in one file", async (codec) => {
  const films = await Promise.all([
    film({ codec }),
    film({ codec, options: "-preset superfast -tune zerolatency -level 3.1 -crf 30" }),
  ]);
  expect(films[0][0].units.slice(0, 3)).not.toEqual(films[1][0].units.slice(0, 3));
  await recordCamera(
    { codec, frames: films[0].map((_, index) => films[Math.floor(index / FPS) % 2][index]) },
    { seconds: 4 },
  );
});

test("a camera's B-frames keep their times, also through a stall", async () => {
  const { viewer } = await recordCamera({
    frames: await film({ options: "-preset superfast -bf 2 -b_strategy 0" }),
    stall: [1, 2],
  });
  expectEven(viewer);
});

test("timestamps that step back are no B-frames", async () => {
  const frames = await film({ options: "-preset superfast -bf 0" });
  const camera = await mockCamera({
    frames,
    packets: (all, { index }) =>
      all.map((each) => ({ ...each, timestamp: each.timestamp - (index % 5 === 4 ? 1.5 * TICKS : 0) })),
  });
  expect((await check(`[main]\npipeline = ${camera.url}\n`)).streams[0].tracks[0].b_frames).toBe(false);
});

test.each([
  ["h264", "libx264 -bf 1"],
  ["h264", "libx264 -bf 3 -b_strategy 1"],
  ["h265", "libx265 -x265-params log-level=none:open-gop=0"],
])(
  "the B-frames of a bare %s stream, from %s, are seen, and get times that rise",
  async (codec, encoder) => {
    const source = "ffmpeg -v error -re -f lavfi -i testsrc2=s=320x240:r=15 -pix_fmt yuv420p";
    const command = `${source} -c:v ${encoder} -preset superfast -g 15 -f ${codec.replace("h265", "hevc")} -`;
    const pipeline = `fdsrc ! ${codec}parse ! rtp${codec}pay`;
    const { daemon } = await recordSource(pipeline, { main: { command } });
    const { paths, probed } = await daemon.footage(4);
    const timesIn = async (...input) =>
      (await must(["ffprobe", "-v", "error", "-show_entries", "frame=pts", "-of", "csv=p=0", ...input]))
        .match(/^\d+/gm)
        .map(Number);
    for (const input of [
      ...paths.map((path) => [path]),
      ["-rtsp_transport", "tcp", "-read_intervals", "%+#45", daemon.rtspUrl],
    ])
      expect(stepsOf(await timesIn(...input)).filter((step) => step <= 0)).toEqual([]);
    expect(probed.map(({ complaints }) => complaints).join("")).toBe("");
    expect((await check(`[main]\npipeline = ${pipeline}\ncommand = ${command}\n`)).warnings).toContain("B-frames");
  },
  60_000,
);

test("a stream is not playing until it has had a key frame, and says why", async () => {
  let hasKeys = false;
  const camera = await mockCamera({ units: (units) => units.filter((unit) => hasKeys || typeOf(unit) !== 5) });
  const daemon = await startDaemon({ main: { pipeline: camera.url, on_demand: false } });
  await until(async () => /no key frame/.test((await daemon.stream()).warnings), "the warning");
  expect((await daemon.stream()).state).toBe("starting");
  hasKeys = true;
  await daemon.reaches("playing");
  await until(async () => (await daemon.stream()).warnings.length === 0, "the warning to go");
});

test.each([
  ["sends nothing", { packets: () => [] }, "the camera accepted PLAY, and has sent no video"],
  ["stops", { stall: [1.5, 99] }, "the connection is open, but the camera's video has stopped coming"],
  [
    "sends no parameter sets",
    { sdp: (text) => text.replace(/;sprop.*/, ""), packets: (all) => all.filter((each) => !isSet(each)) },
    "packets, but they make no whole H264 picture",
  ],
])("the error for a camera that %s says just that", async (_, quirks, words) => {
  const camera = await mockCamera(quirks);
  const daemon = await startDaemon({ main: { pipeline: camera.url, on_demand: false, stall_timeout: 3 } });
  expect(await until(async () => (await daemon.stream()).last_error, "an error")).toContain(words);
});
