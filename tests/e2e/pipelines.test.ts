import { describe, expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import CASES from "../fixtures/pipelines.json";
import { check, checkPipeline } from "../support/check";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { TONE } from "../support/players";
import { BINARY, must, ROOT, run, until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";
import { ffmpegSender, relayOf } from "../support/relays";

const named = (wanted) => CASES.filter(wanted).map((sample) => [sample.name, sample]);

describe("what people type streams", () => {
  const accepted = named((sample) => sample.expect === "streams");
  const encodingsOf = (sample) => [sample.encoding, ...(sample.also ?? [])];
  const folderFor = async ({ needs }) => {
    const cwd = temporaryFolder();
    if (needs) await must(needs.split(" "), { cwd });
    return cwd;
  };

  // Together, since check watches each live source for some seconds.
  test("and passes check", async () => {
    const verdicts = accepted.map(async ([name, sample]) => {
      const { errors, streams } = await checkPipeline(sample.pipeline, { cwd: await folderFor(sample) });
      return [name, errors, streams[0]?.tracks.map(({ encoding }) => encoding)];
    });
    expect(await Promise.all(verdicts)).toEqual(accepted.map(([name, sample]) => [name, "", encodingsOf(sample)]));
  });

  test.each(accepted)("%s", async (_, sample) => {
    const [folder, destination] = await Promise.all([folderFor(sample), receiver()]);
    const pipeline = sample.pipeline.replace("5600", destination.port);
    const encodings = encodingsOf(sample);
    const controls = sample.text && "slate.text";
    const daemon = await startDaemon({ main: { pipeline, controls } }, { folder });
    const port = freePort();
    const tracks = await Promise.all(encodings.map((_, track) => receiver({ port: port + 2 * track })));
    await daemon.join(port);
    await Promise.all(tracks.map((track) => track.more(5)));
    expect((await daemon.stream()).tracks.map(({ encoding }) => encoding)).toEqual(encodings);
    for (const { packets } of tracks) {
      if (sample.encoding === "MP2T-raw") expect([packets[0].data[0], packets[0].size]).toEqual([0x47, 1316]);
      else expect(gapsIn(packets.slice(0, 5))).toEqual([]);
    }
    if (pipeline !== sample.pipeline) await destination.more(1);
    if (sample.text) {
      expect((await daemon.admin("GET", "/api/v1/streams/stream/controls")).body.controls[0].value).toBe(sample.text);
    }
  });
});

describe("what cannot stream gets one diagnosis from check and from the daemon", () => {
  const ONLY_RUNNING_SHOWS = ["no-payloader-raw", "missing-file"];
  const diagnosisOf = async ({ pipeline, mention }) => {
    const { code, errors } = await checkPipeline(pipeline);
    expect({ code, errors }).toEqual({ code: 1, errors: expect.stringContaining(mention) });
    return errors;
  };

  const atStart = ({ name, expect }) =>
    expect === "refused" && !ONLY_RUNNING_SHOWS.includes(name) && name !== "no-payloader-encoded";
  test.each(named(atStart))("%s ends the daemon at start", async (_, sample) => {
    const cwd = temporaryFolder();
    writeFileSync(join(cwd, "rig.ini"), `[main]\npipeline = ${sample.pipeline}\n[api]\nport = ${freePort()}`);
    const [errors, { code, stderr }] = await Promise.all([
      diagnosisOf(sample),
      run([BINARY, "-c", "rig.ini"], { cwd }),
    ]);
    expect(code).toBe(1);
    for (const line of errors.split("\n")) expect(stderr).toContain(line);
  });

  test.each([
    ...named(({ name }) => ONLY_RUNNING_SHOWS.includes(name)),
    [
      "a late pad that fits nothing",
      { pipeline: "audiotestsrc ! wavenc ! decodebin ! x264enc ! rtph264pay", mention: "audio" },
    ],
  ])("%s is the reason for a 503", async (_, sample) => {
    const errors = await diagnosisOf(sample);
    const daemon = await startDaemon({ main: { pipeline: sample.pipeline } });
    const { status, body } = await daemon.post(`/start?port=${freePort()}`);
    expect({ status, body }).toEqual({ status: 503, body: expect.stringContaining(errors.replace("rig.ini:2: ", "")) });
  });

  test("video that is named as the stream with no payloader fails check, but is sent as it is", async () => {
    const { pipeline, mention } = CASES.find(({ name }) => name === "no-payloader-encoded");
    await diagnosisOf({ pipeline, mention });
    const [daemon, viewer] = await Promise.all([startDaemon({ main: { pipeline } }), receiver()]);
    await daemon.join(viewer.port);
    await viewer.more(1);
  });
});

describe("the recipes in the docs pass check with no warning", () => {
  const page = readFileSync(join(ROOT, "docs/guides/pipelines.md"), "utf8");
  const recipes = page
    .split(/^### /m)
    .slice(1)
    .map((section) => ({
      marked: section.includes("_Not run"),
      configs: Array.from(section.matchAll(/```ini\n(.*?)```/gs), ([, config]) => config),
    }));
  const runnable = recipes.filter(({ marked }) => !marked);

  test("where they need no hardware", async () => {
    const camera = await startDaemon({ api: { view_token: "password" } });
    const configs = runnable.flatMap(({ configs }) => configs);
    const verdicts = configs.map(async (config) => {
      const { errors, warnings } = await check(config.replace("192.168.1.64:554", `127.0.0.1:${camera.rtspPort}`));
      return errors + warnings;
    });
    expect(await Promise.all(verdicts)).toEqual(Array(7).fill(""));
  });

  test("and those that need hardware lack only that", async () => {
    for (const config of recipes.filter(({ marked }) => marked).flatMap(({ configs }) => configs)) {
      const { errors } = await check(config.replace("/dev/", "/nonexistent/"));
      for (const line of errors.split("\n"))
        expect(line).toMatch(/no element "(libcamerasrc|v4l2h264enc|mpph264enc|nv\w+)"|identify device/);
    }
  });
});

test("RTP that is relayed as it comes keeps its rate beside audio that is encoded here", async () => {
  const port = ffmpegSender(
    "-re -f lavfi -i testsrc=size=320x240:rate=30 -pix_fmt yuv420p -c:v libx264 -preset ultrafast " +
      "-vf noise=alls=40:allf=t -tune zerolatency -b:v 2M -g 15 -f rtp rtp://127.0.0.1:PORT",
  );
  const pipeline = `${relayOf(port, "encoding-name=H264,payload=96")} ${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97`;
  const daemon = await startDaemon({ main: { pipeline, on_demand: false } });
  await until(async () => (await daemon.stream()).bitrate > 1_000_000, "the camera's bitrate");
});
