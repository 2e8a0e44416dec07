import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { check, checkPipeline } from "../support/check";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { withTestPlugin } from "../support/plugin";
import { BINARY, must, ROOT, run, until } from "../support/processes";

const SOURCE = "videotestsrc ! video/x-raw,format=I420,width=160,height=120,framerate=20/1";
const ENCODED = `${SOURCE} ! x264enc name=encoder tune=zerolatency key-int-max=10`;
const GOOD = `${ENCODED} ! rtph264pay`;

test("the example config passes with no problem, and its track is described", async () => {
  const { code, problems, streams } = await check(readFileSync(join(ROOT, "config.example.ini")));
  expect({ code, problems }).toEqual({ code: 0, problems: [] });
  const track = { encoding: "H264", profile: "constrained-baseline", width: 640, height: 360, framerate: 30 };
  expect(streams).toMatchObject([{ name: "stream", tracks: [{ ...track, key_frame_interval: 2, b_frames: false }] }]);
  expect(streams[0].tracks[0].caps).toMatch(/^application\/x-rtp.*sprop-parameter-sets/);
  expect(streams[0].tracks[0].latency).toBeLessThan(0.1);
});

test("the plain report has a line a track, and a verdict", async () => {
  expect(await must([BINARY, "check", "-s", GOOD])).toMatch(
    /^stream: H264 \(profile high\), 160x120, 20 fps, \d+ kbit\/s, a key frame every 0.5 s, latency \d+ ms\nOK\n$/,
  );
});

test("the default pipeline passes, with a fix for each thing that phones cannot play", async () => {
  const { code, stdout } = await run([BINARY, "check"]);
  expect(code).toBe(0);
  for (const warning of [/4:4:4.*format=I420/, /B-frames.*tune=zerolatency/, /look-ahead.*\d+ ms.*tune=zerolatency/]) {
    expect(stdout).toMatch(warning);
  }
});

test.each([
  [`${SOURCE},widht=100 ! x264enc tune=zerolatency ! rtph264pay`, 'did you mean "width"'],
  [`${ENCODED} ! tee name=t ! rtph264pay t. ! queue ! fakesink`, "branch to rtph264pay has no queue"],
  [`${ENCODED} bframes=2 b-adapt=false ! rtph264pay`, "set bframes=0"],
  [`${SOURCE} ! jpegenc name=stream`, "rtpjpegpay"],
  ["videotestsrc ! video/x-raw,format=Y444 ! vp9enc deadline=1 lag-in-frames=0 ! rtpvp9pay", "format=I420"],
])("%s passes with a warning", async (pipeline, warning) => {
  expect(await checkPipeline(pipeline)).toMatchObject({ code: 0, warnings: expect.stringContaining(warning) });
});

test("what is said of browsers follows transcode", async () => {
  const narrow = "audiotestsrc ! audio/x-raw,rate=8000,channels=1";
  const streams = {
    auto: `${SOURCE} ! jpegenc ! rtpjpegpay`,
    off: `${SOURCE} ! jpegenc ! rtpjpegpay\ntranscode = off`,
    gradual: `${ENCODED} intra-refresh=true ! rtph264pay`,
    open: `${SOURCE} ! x264enc tune=zerolatency key-int-max=10 option-string=intra-refresh=1 ! rtph264pay`,
    dense: "audiotestsrc wave=white-noise ! audio/x-raw,channels=2 ! opusenc bitrate=510000 ! rtpopuspay",
    g711: `${narrow} ! alawenc ! rtppcmapay`,
  };
  const sections = Object.entries(streams).map(([name, pipeline]) => `[stream.${name}]\npipeline = ${pipeline}\n`);
  const { code, problems } = await check(sections.join(""));
  expect([code, ...problems.map(({ severity, message }) => `${severity} ${message}`)]).toEqual([
    0,
    expect.stringMatching(/^info .*not play JPEG.*converted on demand for a browser, at a cost in CPU/),
    expect.stringMatching(/^info .*not play JPEG.*"transcode = off" it is not converted/),
    expect.stringMatching(/^warning .*intra refresh.*on demand.*set intra-refresh=false on x264enc/),
    expect.stringMatching(/^warning .*intra refresh/),
    expect.stringMatching(/^warning .*Opus above 475 kbit.*lower its bitrate/),
  ]);
});

test("one broken stream does not hide the others", async () => {
  const { ok, streams } = await check(`[stream.a]\npipeline = nosuchsrc ! rtph264pay\n[stream.b]\npipeline = ${GOOD}`);
  expect({ ok, streams }).toMatchObject({
    ok: false,
    streams: [{ name: "a", tracks: [] }, { tracks: [{ encoding: "H264" }] }],
  });
});

test("a bad config gives JSON too", async () => {
  expect(await check("[mian]")).toMatchObject({
    code: 1,
    ok: false,
    streams: [],
    errors: expect.stringContaining("[main]"),
  });
});

describe("keys are checked against the pipeline", () => {
  test.each([
    [`${GOOD}\ncontrols = encoder.bitrat, encodr.bitrate`, /mean "bitrate".*\n.*mean "encoder"/],
    [`${SOURCE} ! jpegenc ! rtpjpegpay\nadaptive_bitrate = 100-500`, /adaptive_bitrate needs an encoder/],
    [
      `${ENCODED} ! tee name=t ! queue ! rtph264pay t. ! queue ! filesink location=a\nengine = gst-launch`,
      /cannot record/,
    ],
  ])("%j", async (text, error) => {
    expect((await checkPipeline(text)).errors).toMatch(error);
  });

  test("and pass where they fit it", async () => {
    expect((await checkPipeline(`${GOOD}\ncontrols = encoder.bitrate\nadaptive_bitrate = 100-500`)).problems).toEqual(
      [],
    );
  });
});

test.each([
  "mp4mux ! filesink location=take0.mp4",
  "splitmuxsink location=take%d.mp4",
  "multifilesink location=take%d.mp4",
  "hlssink2 location=take%d.mp4",
  "( queue ! filesink location=take0.mp4 )",
])("check and graph leave the recording of %s alone", async (sink) => {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, "take0.mp4"), "yesterday");
  const pipeline = `${ENCODED} ! tee name=t ! queue ! rtph264pay t. ! queue ! h264parse ! ${sink}`;
  expect((await checkPipeline(pipeline, { cwd })).errors).toBe("");
  await must([BINARY, "graph", "-c", "rig.ini"], { cwd });
  expect(readdirSync(cwd).sort()).toEqual(["rig.ini", "take0.mp4"]);
  expect(readFileSync(join(cwd, "take0.mp4"), "utf8")).toBe("yesterday");
});

test("nothing is sent, and the API's port is not needed", async () => {
  const received = [];
  const socket = await Bun.udpSocket({
    hostname: "127.0.0.1",
    socket: { data: (_, data) => received.push(String(data)) },
  });
  const api = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  afterTest(() => [socket.close(), api.stop()]);
  const branch = `t. ! queue ! rtph264pay ! udpsink host=127.0.0.1 port=${socket.port}`;
  const { code } = await checkPipeline(`${ENCODED} ! tee name=t ! queue ! rtph264pay name=stream ${branch}
destinations = 127.0.0.1:${socket.port}\n[api]\nport = ${api.port}`);
  socket.send("last", socket.port, "127.0.0.1");
  await until(() => received.includes("last"), "the last datagram");
  expect({ code, received }).toEqual({ code: 0, received: ["last"] });
});

test("a password stays out of the report", async () => {
  const { errors } = await checkPipeline("filesrc location=rtsp://me:hunter22@camera/a ! h264parse ! rtph264pay");
  expect(errors).toContain("rtsp://me:***@camera/a");
});

test.each([
  ["crash", "crashed with SIGKILL"],
  ["hang", "hung for"],
])("a plugin that does %s ends in a message", async (name, message) => {
  const env = await withTestPlugin();
  const result = await checkPipeline(`${GOOD} faulty name=${name}\nstall_timeout = 1`, { env });
  expect(result).toMatchObject({ code: 1, stderr: "", errors: expect.stringContaining(message) });
});

describe("graph", () => {
  test("prints the named stream's negotiated pipeline, which Graphviz accepts, with no password", async () => {
    const cwd = temporaryFolder();
    const second = `${SOURCE} ! textoverlay text="rtsp://me:hunter22@a/?token=abcdef" ! jpegenc ! rtpjpegpay`;
    writeFileSync(join(cwd, "rig.ini"), `[main]\npipeline = ${GOOD}\n[stream.second]\npipeline = ${second}`);
    const dot = await must([BINARY, "graph", "-c", "rig.ini", "second"], { cwd });
    expect(dot).toMatch(/^digraph.*GstJpegEnc.*image\/jpeg.*width: 160/s);
    expect(dot).not.toMatch(/hunter22|abcdef|X264/);
    expect(await must(["dot", "-Tsvg"], { stdin: Buffer.from(dot) })).toContain("<svg");
  });

  test.each([
    [["nope"], "the streams are stream"],
    [["-s", "videotestsrc ! x264enc ! rtp264pay"], 'did you mean "rtph264pay"'],
    [["-c", "/nonexistent/rig.ini"], "no such file"],
  ])("%j is refused on stderr", async (args, message) => {
    expect(await run([BINARY, "graph", ...args])).toEqual({
      code: 1,
      stdout: "",
      stderr: expect.stringContaining(message),
    });
  });
});
