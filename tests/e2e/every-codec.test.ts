import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { filmOf, PAIRS, pipelineOf, SAMPLES, TONE_HZ, URL_PAIRS } from "../support/codecs";
import { needsMediamtx } from "../support/mediamtx";
import { run } from "../support/processes";
import { isLive, pushesAre, startServer } from "../support/push";
import { probe, startRecorder } from "../support/recording";

const AAC = ["MPEG4-GENERIC", "MP4A-LATM"];
/** As the relay guide lists them. */
const UNCONVERTED = {
  rtsp: ["H264", "H265", "VP8", "VP9", "JPEG", ...AAC, "OPUS", "PCMA", "PCMU"],
  srt: ["H264", "H265", ...AAC, "OPUS"],
  rtmp: ["H264", ...AAC],
};
const PROTOCOLS = Object.keys(UNCONVERTED);
const PAIRS_AT_ONCE = 5;
const PICTURES = 20;

function groupsOf(pairs) {
  const groups = Object.values(Object.groupBy(pairs, (_, index) => Math.floor(index / PAIRS_AT_ONCE)));
  return groups.map((group) => [group.map(({ name }) => name).join(", "), group]);
}

/** By its crossings of zero. Wrongly packed samples still decode, but to noise. */
function isTheTone(file) {
  const samples = new Int16Array(new Uint8Array(readFileSync(file)).buffer).slice(-4000);
  const crossings = samples.filter((sample, index) => sample >= 0 && samples[index - 1] < 0).length;
  return Math.abs(2 * crossings - TONE_HZ) < 0.1 * TONE_HZ;
}

/** The codecs that ffmpeg finds, of the tracks that it decodes to a moving picture and to the tone. */
async function decodedFrom(url) {
  const sound = join(temporaryFolder(), "sound.raw");
  const input = `-nostdin -hide_banner -threads 1 -analyzeduration 500000 ${url.startsWith("rtsp:") ? "-rtsp_transport tcp " : ""}-i ${url}`;
  // Each track is counted from its own start. ffmpeg would count from the earlier one's, and a server that relays a
  // stream which is running late puts their starts seconds apart. The recorded MPEG-TS has no sound.
  const soundOutput = url.endsWith(".ts") ? "" : ` -af asetpts=N/SR/TB -t 2 -ac 1 -ar 8000 -f s16le ${sound}`;
  // By itself, ffmpeg leaves out a video whose size its short probe has not found, and then never ends.
  const outputs = `-map 0:v? -fps_mode passthrough -frames:v ${PICTURES} -f framecrc -${soundOutput}`;
  const { code, stdout, stderr } = await run(["ffmpeg", ...`${input} ${outputs}`.split(" ")]);
  if (code !== 0) return { failure: stderr };
  const [, video] = stderr.match(/Stream #0:\d.*: Video: (\w+)/) ?? [];
  const [, audio] = stderr.match(/Stream #0:\d.*: Audio: (\w+)/) ?? [];
  const pictures = new Set(Array.from(stdout.matchAll(/^0,.*(0x\w+)/gm), ([, digest]) => digest));
  return {
    ...(video && { video: pictures.size === PICTURES ? video : `${pictures.size} pictures: ${stderr}` }),
    ...(audio && { audio: isTheTone(sound) ? audio : `not the tone: ${stderr}` }),
  };
}

async function startStreams(pairs, settingsOf) {
  const sections = { main: { max_transcodes: PAIRS_AT_ONCE } };
  for (const pair of pairs) sections[`stream.${pair.name}`] = await settingsOf(pair);
  return startRecorder(sections);
}

const eachGroup = test.each(groupsOf(PAIRS));

test("the pairs leave out no codec", () => {
  expect(new Set(PAIRS.flatMap(({ video, audio }) => [video, audio]))).toEqual(new Set(SAMPLES));
});

async function expectRecorded(pairs, sourceOf) {
  const daemon = await startStreams(pairs, async (pair) => ({ pipeline: await sourceOf(pair) }));
  const { id } = await daemon.record();
  const filesOf = ({ files }, name) => files.filter(({ stream, duration }) => stream === name && duration > 2.5);
  // MPEG-TS has files of its own, beside those of the audio.
  const hasAll = (recording) =>
    pairs.every(({ name, video }) => filesOf(recording, name).length === (video.name === "MP2T" ? 2 : 1));
  await daemon.recordingWith(id, hasAll);
  const recording = await daemon.stopRecording(id);
  const found = {};
  for (const { name } of pairs) {
    for (const path of daemon.pathsOf({ id, files: filesOf(recording, name) }))
      found[name] = { ...found[name], ...(await decodedFrom(path)) };
  }
  expect(found).toEqual(
    Object.fromEntries(pairs.map(({ name, video, audio }) => [name, { video: video.recorded, audio: audio.recorded }])),
  );
  expect(recording).toMatchObject({ state: "finished", error: null });
}

eachGroup("%s are recorded", (_, pairs) => expectRecorded(pairs, pipelineOf));

test.each(groupsOf(URL_PAIRS))("%s are recorded from a URL", (_, pairs) => expectRecorded(pairs, filmOf));

/** Those of which GStreamer can make RTP again. */
const RELAYED_PAIRS = PAIRS.filter(({ video }) => URL_PAIRS.some((pair) => pair.video === video));

test.each(groupsOf(RELAYED_PAIRS))("%s are recorded from an RTSP camera", async (_, pairs) => {
  const camera = await startStreams(pairs, async (pair) => ({ pipeline: await pipelineOf(pair) }));
  await expectRecorded(pairs, ({ name }) => `rtsp://127.0.0.1:${camera.rtspPort}/${name}`);
});

test.each([
  ["AAL2's order, which is GStreamer's default", ""],
  ["RFC 3551's order", "force-aal2=false"],
])("G.726 in %s is the tone by RTSP, in a recording and converted for an MP4", async (_, setting) => {
  const pipeline = await pipelineOf({ video: PAIRS[0].video, audio: SAMPLES.find(({ name }) => name === "G726") });
  const daemon = await startRecorder({ main: { pipeline: pipeline.replace("force-aal2=false", setting) } });
  const { id } = await daemon.record();
  const live = [`rtsp://127.0.0.1:${daemon.rtspPort}/stream`, `${daemon.url}/api/v1/streams/stream/live.mp4`];
  const found = await Promise.all(live.map(decodedFrom));
  found.push(await decodedFrom(daemon.pathsOf(await daemon.stopRecording(id))[0]));
  expect(found.map(({ audio }) => audio)).toEqual([setting ? "adpcm_g726le" : "adpcm_g726", "opus", "adpcm_g726"]);
});

test("audio that GStreamer has no element for is left out by name, and the video is recorded", async () => {
  const pipeline = await pipelineOf(PAIRS[0]);
  const renamed = pipeline.replace("name=pay1", "! capssetter name=pay1 caps=application/x-rtp,encoding-name=X-NONE");
  const daemon = await startRecorder({ main: { pipeline: renamed } });
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ files }) => files[0]?.duration > 1);
  const recording = await daemon.stopRecording(id);
  expect(recording.error).toMatch(/its X-NONE cannot be recorded: .*missing a plug-in/);
  expect((await probe(daemon.pathsOf(recording)[0])).video.frames.length).toBeGreaterThan(20);
});

needsMediamtx(() => {
  eachGroup(
    "%s are pushed by each protocol",
    async (_, pairs) => {
      const server = await startServer();
      const urlsOf = ({ name }) => PROTOCOLS.map((protocol) => server.urlOf(protocol, `${name}-${protocol}`));
      const daemon = await startStreams(pairs, async (pair) => ({
        pipeline: await pipelineOf(pair),
        push: urlsOf(pair).join(", "),
      }));
      const [found, expected] = [{}, {}];
      for (const [index, { name, video, audio }] of pairs.entries()) {
        await pushesAre(daemon, isLive, index);
        const reading = PROTOCOLS.map(async (protocol) => {
          const path = `${name}-${protocol}`;
          const isCarried = ({ name }) => UNCONVERTED[protocol].includes(name);
          // Audio with no descriptor goes by way of an Opus rendition.
          const converted = audio.label || protocol === "rtmp" ? "aac" : "opus";
          expected[path] = {
            video: isCarried(video) ? video.sent : "h264",
            audio: isCarried(audio) ? audio.sent : converted,
          };
          found[path] = await decodedFrom(server.viewerUrlOf(path));
        });
        await Promise.all(reading);
      }
      expect(found).toEqual(expected);
    },
    120_000,
  );
});
