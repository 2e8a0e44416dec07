/** Odd sources, after public bug reports. Wherever `check` says OK, the daemon streams. */
import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import { checkPipeline } from "../support/check";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { freePort, otherHost } from "../support/network";
import { ffmpeg, filePipeline, TONE } from "../support/players";
import { must, start, until } from "../support/processes";
import { firstFrame, gapsIn, receiver } from "../support/receiver";

const SLOW_CAMERA = CAMERA.replace("30/1", "15/1");

async function makeFile(name, options) {
  const file = join(temporaryFolder(), name);
  await must([...`ffmpeg -f lavfi -i testsrc=size=320x240:rate=15 -pix_fmt yuv420p ${options}`.split(" "), file]);
  return file;
}

async function watch(main, frames) {
  const [daemon, viewer] = await Promise.all([startDaemon({ main }), receiver()]);
  await daemon.join(viewer.port);
  await viewer.moreFrames(frames);
  return { daemon, viewer };
}

/** The ticks from each frame to the next. */
function stepsOf({ packets }) {
  const stamps = packets.filter(({ marker }) => marker).map(({ timestamp }) => timestamp);
  return stamps.slice(1).map((stamp, index) => (stamp - stamps[index]) | 0);
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

function sendH264To(port) {
  const feed = `${CAMERA} ! ${X264} key-int-max=15 ! rtph264pay config-interval=-1 ! udpsink host=127.0.0.1 port=${port}`;
  start(["gst-launch-1.0", ...feed.split(" ")]);
}

test("a relay of RTP is described with the parameter sets in its packets", async () => {
  const port = freePort();
  const destination = await receiver();
  sendH264To(port);
  const caps = "application/x-rtp,media=video,clock-rate=90000,encoding-name=H264,payload=96";
  const pipeline = `udpsrc port=${port} ! ${caps} ! udpsink host=127.0.0.1 port=${destination.port}`;
  expect(await checkPipeline(pipeline)).toMatchObject({ code: 0, streams: [{ tracks: [{ encoding: "H264" }] }] });
  const daemon = await startDaemon({ main: { pipeline } });
  await destination.moreFrames(5);
  await ffmpeg(["-i", daemon.rtspUrl]).decodes(5);
  expect((await daemon.get("/info")).body).toContain("H264");
  expect((await daemon.get("/stream.sdp?port=5000")).body).toMatch(/sprop-parameter-sets=Z[\w+/=]+,a[\w+/=]+/);
});

test("a track with no caps is named as such, and is still sent", async () => {
  const port = freePort();
  sendH264To(port);
  const pipeline = `udpsrc port=${port} name=stream`;
  expect((await checkPipeline(pipeline)).warnings).toContain('"stream" has no caps');
  const { daemon } = await watch({ pipeline }, 5);
  expect(await daemon.stream()).toMatchObject({ state: "playing", warnings: [expect.stringContaining("has no caps")] });
});

test("a bare H.264 file gets timestamps at its frame rate", async () => {
  const file = await makeFile("bare.h264", "-c:v libx264 -preset ultrafast -t 1 -g 15");
  const pipeline = `multifilesrc location=${file} loop=true ! h264parse ! rtph264pay`;
  expect((await checkPipeline(pipeline)).errors).toBe("");
  const { daemon, viewer } = await watch({ pipeline }, 20);
  expect(median(stepsOf(viewer))).toBeWithin(5990, 6010);
  await must(`ffmpeg -nostdin -i ${daemon.rtspUrl} -t 0.5 -c copy -f null -`.split(" "));
});

test("timestamps far ahead stream from a live source alone, and fail check beside another track", async () => {
  const pipeline = `${SLOW_CAMERA} ! avenc_mpeg4 ! rtpmp4vpay name=pay0`;
  const [alone, beside, { viewer }] = await Promise.all([
    checkPipeline(pipeline),
    checkPipeline(`${pipeline} ${TONE} ! opusenc ! rtpopuspay name=pay1`),
    watch({ pipeline }, 15),
  ]);
  expect(alone.errors).toBe("");
  expect(Math.min(...stepsOf(viewer))).toBeGreaterThan(0);
  expect(beside.errors).toMatch(/the first timestamp from "pay0" lies \d+ s ahead/);
});

test("a joiner of an open GOP starts at the last key frame, with parameter sets", async () => {
  const file = await makeFile("open.mp4", "-t 20 -c:v libx265 -preset ultrafast -g 15");
  const { daemon, viewer } = await watch(
    { pipeline: `filesrc location=${file} ! qtdemux ! h265parse ! rtph265pay` },
    35,
  );
  const late = await receiver();
  await daemon.join(late.port);
  await late.moreFrames(2);
  const missed = viewer.packets.findIndex(({ sequence }) => sequence === late.packets[0].sequence);
  expect(viewer.packets.slice(0, missed).filter(({ marker }) => marker).length).toBeGreaterThan(20);
  const typeOf = ({ data }) => (data[12] >> 1) & 63;
  expect(
    late.packets
      .map(typeOf)
      .filter((type) => type >= 32 && type <= 34)
      .slice(0, 3),
  ).toEqual([32, 33, 34]);
  expect(gapsIn(late.packets)).toEqual([]);
});

test("ffmpeg measures the true frame rate although it joins by a replay", async () => {
  const file = await makeFile("film.webm", "-t 20 -c:v libvpx -deadline realtime -g 300");
  const { daemon } = await watch({ pipeline: `filesrc location=${file} ! matroskademux ! rtpvp8pay` }, 20);
  const probe = (transport) =>
    must(
      `ffprobe -rtsp_transport ${transport} -show_entries stream=r_frame_rate -of csv=p=0 ${daemon.rtspUrl}`.split(" "),
    );
  expect(await Promise.all(["udp", "tcp"].map(probe))).toEqual(["15/1\n", "15/1\n"]);
});

describe.each(["native", "gst-launch"])("with the %s engine", (engine) => {
  test("a short file loops, and its end is no failure", async () => {
    const { daemon, viewer } = await watch({ engine, pipeline: await filePipeline({ seconds: 0.2 }) }, 45);
    expect((await daemon.get("/healthz")).status).toBe(200);
    expect(await daemon.stream()).toMatchObject({ state: "playing", restarts: 0, error: null });
    expect(daemon.stderr).not.toContain("warning");
    expect(firstFrame(viewer.packets)).toEqual([7, 8, 5]);
    if (engine === "gst-launch") return;
    expect(gapsIn(viewer.packets)).toEqual([]);
    expect(Math.min(...stepsOf(viewer))).toBeGreaterThan(0);
  });
});

test("a frame too large to send is an error that names the limit", async () => {
  const huge = "video/x-raw,format=UYVY,width=5472,height=3648,framerate=1/1";
  const pipeline = `videotestsrc is-live=true pattern=black ! ${huge} ! rtpvrawpay`;
  expect((await checkPipeline(pipeline)).errors).toMatch(/a frame is over \d+ MiB/);
  const daemon = await startDaemon({ main: { pipeline, on_demand: false } });
  await until(async () => (await daemon.stream()).error?.match(/a frame is over \d+ MiB/), "the error");
});

test("RTSP over UDP reaches a viewer whose NAT remaps its ports", async () => {
  const [daemon, host] = await Promise.all([startDaemon(), otherHost()]);
  await host.shell(`nft add table ip nat
    nft 'add chain ip nat out { type nat hook postrouting priority 100; }'
    nft add rule ip nat out meta l4proto udp snat to ${host.address}:40000-40999
    nft 'add chain ip nat in { type filter hook input priority 0; }'
    nft add rule ip nat in meta l4proto udp ct state new drop`);
  const url = daemon.rtspUrl.replace("127.0.0.1", host.gateway);
  const play = `timeout 20 ffmpeg -nostdin -rtsp_transport udp -fpsprobesize 0 -i ${url} -frames:v 10 -f framecrc -`;
  expect((await host.shell(play)).match(/^0,/gm)).toHaveLength(10);
  expect(daemon.stderr).not.toContain("rtsp-tcp");
});
