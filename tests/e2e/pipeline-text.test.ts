import { describe, expect, test } from "bun:test";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { check, checkPipeline } from "../support/check";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { CAMERA, startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { filePipeline, TONE } from "../support/players";
import { BINARY, must, run, until } from "../support/processes";
import { receiver } from "../support/receiver";

const V = `\${RIG_SECRET}`;
const VP8 = `${CAMERA} ! vp8enc deadline=1 ! rtpvp8pay`;
const RELAY = "! rtph264depay ! h264parse ! rtph264pay";
const PASSWORD = `blue "heron" ! #1 @\\'s`;

async function typesSent(main, options) {
  const viewer = await receiver();
  const daemon = await startDaemon({ main: main(viewer.port) }, options);
  await viewer.more();
  return { daemon, types: [...new Set(viewer.packets.map(({ type }) => type))] };
}

describe.each(["native", "gst-launch"])("the %s engine", (engine) => {
  const sink = (port) => `udpsink host=127.0.0.1 port=${port}`;

  test.each(["", " name=stream"])("keeps the caps between a payloader%s and a pasted sink", async (name) => {
    const pipeline = (port) => `${VP8}${name} ! application/x-rtp,encoding-name=VP8,payload=97\u00a0! ${sink(port)}`;
    expect((await typesSent((port) => ({ engine, pipeline: pipeline(port) }))).types).toEqual([97]);
  });

  test("streams a pipeline that ends in caps", async () => {
    const pipeline = `${await filePipeline({ seconds: 3 })} ! application/x-rtp,media=video,payload=100`;
    expect((await typesSent((port) => ({ engine, pipeline, destinations: `127.0.0.1:${port}` }))).types).toEqual([100]);
  });

  test("relays what comes to a UDP port, under the caps before its sink", async () => {
    const input = freePort();
    await startDaemon({ main: { destinations: `127.0.0.1:${input}` } });
    const caps = "application/x-rtp,media=video,clock-rate=90000,encoding-name=H264,payload=96";
    const { daemon } = await typesSent((port) => ({
      engine,
      pipeline: `udpsrc port=${input} ! ${caps} ! ${sink(port)}`,
    }));
    expect((await daemon.get("/info")).body).toContain("H264");
  });

  test.each([`location=URL user-id=op user-pw=${V}`, `location=rtsp://op:${V}@HOST`])(
    "passes on the late pad of rtspsrc %s, whose password is shown nowhere",
    async (settings) => {
      const camera = await startDaemon({ api: { view_token: V } }, { env: { RIG_SECRET: PASSWORD } });
      const source = settings.replace("URL", camera.rtspUrl).replace("HOST", camera.rtspUrl.slice(7));
      const { daemon, types } = await typesSent(
        (port) => ({ engine, pipeline: `rtspsrc ${source} latency=50 ! ${sink(port)}` }),
        { env: { RIG_SECRET: PASSWORD }, args: ["--debug"] },
      );
      expect(types).toEqual([96]);
      const graph = await daemon.get("/api/v1/streams/stream/graph.dot");
      expect(JSON.stringify([await daemon.stream(), graph.body, daemon.stderr])).not.toContain("heron");
    },
  );

  test.each([
    ["refuses the connection", () => freePort(), /was refused|no connection came about/],
    [
      "never answers",
      () => {
        const server = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
        afterTest(() => server.stop(true));
        return server.port;
      },
      /no packet [^(]*(\. If|\(?rtspsrc has given no track)/,
    ],
  ])("says no more than it knows of a camera which %s", async (_, portOf, words) => {
    const pipeline = `rtspsrc location=rtsp://127.0.0.1:${portOf()}/cam ${RELAY}`;
    const daemon = await startDaemon({ main: { engine, pipeline, on_demand: false, stall_timeout: 1 } });
    expect(await until(async () => (await daemon.stream()).last_error, "an error")).toMatch(words);
    if (engine === "native") expect((await check(`pipeline = ${pipeline}\nstall_timeout = 1`)).errors).toMatch(words);
  });
});

test.each(['"a b"', `é ! "x" \\ #'1`])(
  "an element gets the inserted value %s as it is, and the graph masks it",
  async (name) => {
    const cwd = temporaryFolder();
    const film = await filePipeline({ seconds: 1 });
    copyFileSync(film.match(/location=(\S+)/)[1], join(cwd, name));
    const env = { RIG_SECRET: name };
    expect(
      (
        await checkPipeline(
          film.replace(/location=\S+/, () => `location=${V}`),
          { cwd, env },
        )
      ).errors,
    ).toBe("");
    expect(await must([BINARY, "graph", "-c", "rig.ini"], { cwd, env })).toMatch(/location=\\"\*\*\*\\"/);
  },
);

test("a camera's password with a bare @ works, and is named", async () => {
  const camera = await startDaemon({ api: { view_token: "p@ssword" } });
  const report = await checkPipeline(
    `rtspsrc location=${camera.rtspUrl.replace("//", "//op:p@ssword@")} latency=50 ${RELAY}`,
  );
  expect(report).toMatchObject({ errors: "", warnings: expect.stringContaining('bare "@"') });
  expect(JSON.stringify(report.problems)).not.toContain("ssword@");
});

test("check refuses JPEG over 2040 pixels, and only then", async () => {
  const jpeg = (width) =>
    checkPipeline(`videotestsrc ! video/x-raw,format=I420,width=${width},height=64 ! jpegenc ! rtpjpegpay`);
  expect([(await jpeg(2560)).errors, (await jpeg(2040)).errors]).toEqual([expect.stringContaining("2040 pixels"), ""]);
});

test("check and status call AAC by its name, and their JSON by RTP's", async () => {
  const daemon = await startDaemon({
    main: { pipeline: `${TONE} ! audioconvert ! avenc_aac ! rtpmp4gpay`, on_demand: false },
  });
  await daemon.reaches("playing");
  for (const command of ["check", "status"]) {
    const { stdout } = await run([BINARY, command, "-c", daemon.file]);
    expect([stdout.includes("AAC"), stdout.includes("MPEG4")]).toEqual([true, false]);
  }
  expect((await daemon.stream()).tracks).toMatchObject([{ encoding: "MPEG4-GENERIC" }]);
});

test("a payloader's header extension and frame rate are in the SDP", async () => {
  const uri = "urn:ietf:params:rtp-hdrext:ntp-64";
  const daemon = await startDaemon({ main: { pipeline: `${VP8} ! application/x-rtp,extmap-3=${uri}` } });
  expect((await daemon.get("/stream.sdp?port=5000")).body.split("\r\n")).toEqual(
    expect.arrayContaining([`a=extmap:3 ${uri}`, "a=framerate:30"]),
  );
});
