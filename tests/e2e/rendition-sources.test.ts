/** Renditions of sources that are no steady camera, and of pipelines that change. */
import { expect, test } from "bun:test";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { freePort } from "../support/network";
import { filePipeline, PIPELINES, TONE } from "../support/players";
import { must, until } from "../support/processes";
import { framesIn, receiver } from "../support/receiver";
import { LOW, renditionOf, watch } from "../support/renditions";

const secondsIn = (packets) => ((packets.at(-1).timestamp - packets[0].timestamp) | 0) / 90_000;

test("a looping file that is encoded with look-ahead gives a rendition that keeps time with main", async () => {
  const pipeline = (await filePipeline({ seconds: 3 })).replace(
    "h264parse",
    "avdec_h264 ! videoconvert ! x264enc speed-preset=veryfast rc-lookahead=40",
  );
  const daemon = await startDaemon({ main: { pipeline }, ...LOW });
  const main = await watch(daemon);
  const low = await watch(daemon, "low");
  await low.moreFrames(30);
  const from = [main.packets.length, low.packets.length];
  await main.moreFrames(240);
  const [ofMain, ofLow] = [main, low].map(({ packets }, index) => packets.slice(from[index]));
  expect(Math.abs(secondsIn(ofLow) - secondsIn(ofMain))).toBeLessThan(1);
  expect(framesIn(ofLow)).toBeGreaterThan(190);
});

test("frames that come in bursts are all encoded", async () => {
  const file = join(temporaryFolder(), "film.ts");
  const source = ["-f", "lavfi", "-i", "testsrc2=size=320x240:rate=30", "-t", "30"];
  await must(["ffmpeg", ...source, "-c:v", "libx264", "-preset", "ultrafast", "-g", "15", "-b:v", "300k", file]);
  const pipeline = `filesrc location=${file} ! tsparse set-timestamps=true ! rtpmp2tpay`;
  const daemon = await startDaemon({ main: { pipeline }, ...LOW });
  const low = await watch(daemon, "low");
  await low.moreFrames(15);
  const from = low.packets.length;
  await low.moreFrames(90);
  const packets = low.packets.slice(from);
  expect(framesIn(packets) / secondsIn(packets)).toBeGreaterThan(27);
});

test("a source with no fixed frame rate still has its key frames by time", async () => {
  const slow =
    "videotestsrc is-live=true ! video/x-raw,format=I420,framerate=5/1 ! capssetter caps=video/x-raw,framerate=0/1";
  const daemon = await startDaemon({ main: { pipeline: `${slow} ! ${X264} ! rtph264pay` }, ...LOW });
  const low = await watch(daemon, "low");
  await low.moreFrames(27);
  const keyFrames = new Set(low.packets.flatMap(({ nals, timestamp }) => (nals.includes(5) ? timestamp : [])));
  expect(keyFrames.size).toBeGreaterThanOrEqual(3);
});

test("a UDP viewer gets the audio of whatever pipeline a reload brings, and is ended by one with no video", async () => {
  const video = (name) => `${CAMERA} ! ${X264} ! rtph264pay pt=96 name=${name}`;
  const audio = (name, type) => `${TONE} ! opusenc ! rtpopuspay pt=${type} name=${name}`;
  const multiplex = `${PIPELINES["bare MPEG-TS"]} ${TONE} ! audioconvert ! avenc_aac ! queue ! stream.`;
  const daemon = await startDaemon({ main: { pipeline: video("pay0") }, ...LOW });
  const port = freePort();
  const picture = await receiver({ port });
  const sound = await receiver({ port: port + 2 });
  const id = await daemon.join(port, "&rendition=low");
  for (const [pipeline, type] of [
    [`${video("pay0")} ${audio("pay1", 101)}`, 101],
    [`${video("pay1")} ${audio("pay0", 102)}`, 102],
    [multiplex, 96],
    [`${video("pay0")} ${audio("pay1", 103)}`, 103],
  ]) {
    await daemon.reload({ main: { pipeline }, ...LOW });
    await until(() => sound.packets.at(-1)?.type === type, `audio of type ${type}`);
    await picture.moreFrames(3);
    expect(await daemon.sessions()).toMatchObject([{ id: Number(id), rendition: "low" }]);
    if (type === 102) expect(sound.packets.filter((packet) => packet.type === 96)).toEqual([]);
  }
  await daemon.reload({ main: { pipeline: PIPELINES.Opus }, ...LOW });
  await until(async () => (await daemon.sessions()).length === 0, "the session to end");
  expect(daemon.stderr).toContain("has no video to make a rendition of");
});

test("a destination of a rendition waits without complaint while the camera is switched off", async () => {
  const target = await receiver();
  const main = { destinations: `127.0.0.1:${target.port}/low` };
  const daemon = await startDaemon({ main, camera: { autostart: false }, ...LOW });
  const command = (name) => daemon.admin("POST", "/dev/virtualcamera", { command: name });
  const quiet = { warnings: [], destinations: [{ error: null }], renditions: [{ state: "idle" }] };
  expect(await daemon.stream()).toMatchObject(quiet);
  await command("INIT");
  for (let round = 0; round < 2; round++) {
    await command("START_STREAM");
    await target.moreFrames(5);
    expect((await renditionOf(daemon)).state).toBe("playing");
    await command("STOP_STREAM");
    expect(await daemon.stream()).toMatchObject(quiet);
  }
});
