/** Whatever a camera's audio does, its video goes on. */
import { expect, test } from "bun:test";
import { loudness, recordCamera, recordSource } from "../support/camera-footage";
import { checkPipeline } from "../support/check";
import { startDaemon } from "../support/daemon";
import { watchMp4 } from "../support/live-mp4";
import { aac, alaw, mockCamera, tone } from "../support/mock-camera";
import { ffmpeg, rtspsrc } from "../support/players";
import { until } from "../support/processes";

const share = (flags) => flags.filter(Boolean).length / flags.length;
const warns = (daemon, pattern) =>
  until(async () => pattern.test((await daemon.stream()).warnings.join()), `the warning ${pattern}`);
const TALK_BACK = "m=audio 0 RTP/AVP 0\r\na=rtpmap:0 PCMU/8000\r\na=control:track2\r\na=sendonly\r\n";
const METADATA = "m=application 0 RTP/AVP 107\r\nc=IN\r\na=rtpmap:107 vnd.onvif.metadata/90000\r\na=control:track3\r\n";
const refusing = (pattern) => (request) =>
  request.method === "SETUP" && pattern.test(request.url) ? { status: "500 Internal Server Error" } : undefined;
const setUps = ({ requests }) =>
  requests.flatMap(({ method, url }) => (method === "SETUP" ? url.split("/").at(-1) : []));

test.each([
  ["G.711 at 16 kHz", "PCMA", () => tone({ rtpmap: "PCMA/16000", format: "-f alaw", bytes: 640 })],
  ["G.726", "G726-32", () => tone({ rtpmap: "G726-32/8000", format: "-c:a g726le -b:a 32k -f g726le", bytes: 160 })],
  ["L16", "L16", () => tone({ rtpmap: "L16/8000", format: "-f s16be", bytes: 640 })],
  [
    "GSM, which has to be decoded,",
    "L16",
    () => tone({ rtpmap: "GSM/8000", type: 3, format: "-c:a libgsm -f gsm", bytes: 66 }),
  ],
  [
    "AAC with no config, as from Hikvision's server,",
    "MPEG4-GENERIC",
    async () => ({ ...(await aac()), fmtp: undefined }),
  ],
  ["AAC with ADTS headers, as an Anjvision's,", "MPEG4-GENERIC", () => aac({ keepsHeader: true })],
])("%s reaches viewers and the recording", async (_, encoding, audioOf) => {
  const { daemon, stream, path } = await recordCamera({ audio: await audioOf() });
  expect(stream).toMatchObject({ warnings: [], tracks: [{ encoding: "H264" }, { encoding }] });
  expect(share(await loudness(path))).toBeGreaterThan(0.95);
  await ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]).decodes(5, "audio");
});

test.each([
  [
    "that nothing reads",
    { rtpmap: "G7221/16000", fmtp: "bitrate=16000" },
    "its G7221 audio is left out: no installed plugin",
  ],
  [
    "with no configuration",
    { rtpmap: "MP4A-LATM/16000/1", fmtp: "cpresent=0;config=" },
    "its AAC audio is left out: the camera describes it with no config",
  ],
])("audio %s is not set up, and a warning names it", async (_, described, warning) => {
  const { camera, stream } = await recordCamera({ audio: { ...(await alaw()), type: 97, ...described } });
  expect([stream.warnings, stream.tracks.length, setUps(camera)]).toEqual([
    [expect.stringContaining(warning)],
    1,
    ["track0"],
  ]);
  expect(await checkPipeline(camera.url)).toMatchObject({ code: 0, warnings: expect.stringContaining(warning) });
});

test("tracks for talk-back and metadata are not set up, wherever they stand", async () => {
  const sdp = (text) => text.replace("m=video", `${METADATA}m=video`).replace("m=audio", `${TALK_BACK}m=audio`);
  const { camera, stream } = await recordCamera({ audio: await alaw(), sdp, answer: refusing(/track[23]/) });
  expect([stream.warnings, stream.tracks.length, setUps(camera)]).toEqual([[], 2, ["track0", "track1"]]);
});

test("audio that is sent as the second of its described formats is carried", async () => {
  const { stream, path } = await recordCamera({
    audio: await alaw(),
    sdp: (text) => text.replace("RTP/AVP 8", "RTP/AVP 0 8"),
  });
  expect([stream.warnings, stream.tracks[1].encoding, share(await loudness(path)) > 0.95]).toEqual([[], "PCMA", true]);
});

test.each([
  ["once keeps its audio", 1, 2],
  ["until its audio is left out gives its video", 2, 1],
])("a camera that refuses PLAY %s", async (_, refusals, tracks) => {
  let plays = 0;
  const answer = ({ method }) => (method === "PLAY" && plays++ < refusals ? { status: "503 Busy" } : undefined);
  const camera = await mockCamera({ audio: await alaw(), answer });
  expect((await checkPipeline(camera.url)).streams[0].tracks).toHaveLength(tracks);
});

test("audio whose SETUP is refused is left out", async () => {
  const { stream } = await recordCamera({ audio: await alaw(), answer: refusing(/track1/) });
  expect(stream.warnings).toEqual([
    "its audio is left out: the camera answered SETUP of its audio by TCP with 500 Internal Server Error",
  ]);
});

test.each([
  ["AAC", aac, 0.064],
  ["G.711", alaw, 0.04],
])("%s that begins late is all in the one file, at its own time", async (_, audioOf, packetSeconds) => {
  const { path, file } = await recordCamera({ audio: { ...(await audioOf()), from: 1.5 } }, { seconds: 4 });
  const loud = await loudness(path);
  const first = loud.indexOf(true);
  const seconds = 0.02 * loud.filter(Boolean).length;
  expect(loud.slice(first, -3)).not.toContain(false);
  expect(file.duration - seconds).toBeWithin(1.3 - packetSeconds, 1.8);
});

test("audio that stops and comes back costs nobody any video, and is a warning meanwhile", async () => {
  const camera = await mockCamera({ audio: { ...(await aac()), until: 1.6, from: 8 } });
  const { daemon } = await recordSource(camera.url, { main: { stall_timeout: 2 } });
  await daemon.reaches("playing");
  const browser = await watchMp4(daemon);
  await warns(daemon, /its audio has stopped/);
  await rtspsrc(daemon.rtspUrl, "tcp", ["video", "audio"]).decodes();
  await warns(daemon, /^$/);
  const { paths, error, probed } = await daemon.footage(10);
  const loud = await loudness(paths[0]);
  expect([paths.length, error, probed[0].complaints, browser.closeCode, camera.plays]).toEqual([
    1,
    null,
    "",
    undefined,
    1,
  ]);
  expect([loud[40], loud.slice(110, 370).includes(true), loud[450]]).toEqual([true, false, true]);
}, 60_000);

test("audio that is described and never sent holds up nobody", async () => {
  const { daemon, camera } = await recordCamera({ audio: { ...(await alaw()), until: 0 } });
  await warns(daemon, /its audio has not begun/);
  expect((await checkPipeline(camera.url)).warnings).toContain("the camera describes audio, but has sent none");
});

test("audio that is nonsense costs a recording and a live MP4 no video", async () => {
  const sound = await aac();
  const camera = await mockCamera({
    audio: { ...sound, fmtp: sound.fmtp.replace("1408", "ffff"), payloads: [Buffer.alloc(99, 7)] },
  });
  const { daemon } = await recordSource(camera.url);
  await daemon.reaches("playing");
  await (await watchMp4(daemon)).more();
  const { probed } = await daemon.footage(4);
  expect(probed.map(({ video }) => video.frames.length >= 60)).toEqual([true]);
});

test("a written pipeline's video goes on too when its audio stops", async () => {
  const camera = await mockCamera({ audio: { ...(await alaw()), until: 1 } });
  const pipeline = `rtspsrc name=in location=${camera.url} protocols=tcp latency=100
    in. ! rtph264depay ! h264parse ! rtph264pay name=pay0 in. ! rtppcmadepay ! rtppcmapay name=pay1`;
  const daemon = await startDaemon({ main: { pipeline, on_demand: false, stall_timeout: 1.5 } });
  await warns(daemon, /its audio has stopped/);
  await ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]).decodes();
  expect(camera.plays).toBe(1);
});

test("a source with audio alone plays", async () => {
  const camera = await mockCamera({ audio: await alaw(), sdp: (text) => text.replace(/m=video.*?(?=m=audio)/s, "") });
  const daemon = await startDaemon({ main: { pipeline: camera.url } });
  await ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]).decodes(5, "audio");
});
