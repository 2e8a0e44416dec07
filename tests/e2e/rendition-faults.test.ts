/** Whatever happens to a rendition, the pipeline's own encoding loses no frame. */
import { expect, test } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { check } from "../support/check";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, LIVE_H264, startDaemon, X264 } from "../support/daemon";
import { filePipeline, PIPELINES } from "../support/players";
import { withTestPlugin } from "../support/plugin";
import { statOf, until } from "../support/processes";
import { gapsIn } from "../support/receiver";
import { LOW, renditionOf, sizeOf, stepsIn, watch } from "../support/renditions";
import { descriptorsOf, memoryOf } from "../support/usage";

const ENCODE = "x264enc tune=zerolatency speed-preset=ultrafast ! rtph264pay";
const own = (before) => ({ "rendition.low": { pipeline: `${before} ! ${ENCODE}` } });
const threadsOf = (pid) => readdirSync(`/proc/${pid}/task`);

/** The different values among the threads whose names start so. */
function nicenessOf(pid, prefix) {
  const values = threadsOf(pid).flatMap((thread) => {
    try {
      const name = readFileSync(`/proc/${pid}/task/${thread}/comm`, "utf8");
      return name.startsWith(prefix) ? Number(statOf(`${pid}/task/${thread}`)[16]) : [];
    } catch {
      return [];
    }
  });
  return [...new Set(values)];
}

async function expectWhole(daemon, main) {
  await main.moreFrames(15);
  expect(gapsIn(main.packets)).toEqual([]);
  expect(stepsIn(main.packets)).toEqual([3000]);
  expect((await daemon.stream()).restarts).toBe(0);
}

test("one that is too slow drops frames, and says so", async () => {
  const daemon = await startDaemon(own("identity sleep-time=300000"));
  const main = await watch(daemon);
  await watch(daemon, "low");
  await until(async () => (await daemon.stream()).warnings.length > 0, "the warning");
  expect((await daemon.stream()).warnings).toEqual([expect.stringMatching(/^rendition "low" drops frames/)]);
  expect((await renditionOf(daemon)).dropped_frames).toBeGreaterThan(30);
  await expectWhole(daemon, main);
});

test("one that fails is tried again, and keeps its viewers", async () => {
  const daemon = await startDaemon(own("identity error-after=20"));
  const main = await watch(daemon);
  const low = await watch(daemon, "low");
  await until(async () => (await daemon.stream()).warnings.join().includes('rendition "low" fails'), "the warning");
  await low.moreFrames(25);
  expect(gapsIn(low.packets)).toEqual([]);
  expect(daemon.stderr).toContain('rendition "low" is playing again');
  await expectWhole(daemon, main);
});

test("one that cannot start gives 503 with the reason", async () => {
  const daemon = await startDaemon(own("identity error-after=1"));
  const main = await watch(daemon);
  const { status, body } = await daemon.post("/start?port=5000&rendition=low");
  expect([status, body]).toEqual([503, expect.stringMatching(/^rendition "low" fails: .*identity/)]);
  await until(async () => (await renditionOf(daemon)).state === "idle", "it to be given up");
  expect((await daemon.stream()).warnings).toEqual([]);
  await expectWhole(daemon, main);
});

test("one that keeps its frames does not starve a camera with four buffers", async () => {
  const camera = "pooledsrc ! video/x-raw,format=I420,width=320,height=240,framerate=30/1";
  const hoard = "queue min-threshold-buffers=20 max-size-time=0 max-size-bytes=0";
  const daemon = await startDaemon(
    { main: { pipeline: `${camera} ! ${X264} ! rtph264pay` }, ...own(hoard) },
    { env: await withTestPlugin() },
  );
  const main = await watch(daemon);
  await (await watch(daemon, "low")).moreFrames(30);
  await expectWhole(daemon, main);
});

test("an encoder that is installed and does not work is passed over", async () => {
  const daemon = await startDaemon(LOW, { env: await withTestPlugin() });
  await watch(daemon, "low");
  expect(await daemon.stream()).toMatchObject({ warnings: [], renditions: [{ encoder: "x264enc" }] });
});

test.each([
  ["raw video", async () => LIVE_H264],
  ["a decoder", () => filePipeline({ seconds: 60, gop: 30 })],
])("starting and stopping one from %s leaves nothing behind, and its threads yield", async (_, pipeline) => {
  const main = { pipeline: await pipeline() };
  const daemon = await startDaemon({ main, ...LOW });
  const viewer = await watch(daemon);
  const [worker] = daemon.workers();
  const cycle = async (times) => {
    for (let count = 0; count < times; count++) {
      await daemon.reload({ main, ...LOW });
      await watch(daemon, "low");
      expect(nicenessOf(worker, "rendition")).toContain(10);
      await daemon.reload({ main });
    }
    await viewer.moreFrames(45);
    return {
      descriptors: descriptorsOf(worker),
      threads: threadsOf(worker).length,
      memory: memoryOf([worker], "Anonymous"),
    };
  };
  const before = await cycle(3);
  const after = await cycle(15);
  expect(after.descriptors).toBe(before.descriptors);
  expect(after.threads).toBeLessThan(before.threads + 8);
  expect(after.memory).toBeLessThan(before.memory + 25);
  await expectWhole(daemon, viewer);
});

test.each(["H.264", "JPEG", "a file"])("a series of snapshots of %s starts one process", async (kind) => {
  const relayed = "! jpegenc ! rtpjpegpay ! rtpjpegdepay ! rtpjpegpay name=stream";
  const pipeline = { "H.264": LIVE_H264, JPEG: `${CAMERA} ${relayed}` }[kind] ?? (await filePipeline());
  const daemon = await startDaemon({ main: { pipeline } });
  const snapshot = async () => (await fetch(`${daemon.url}/api/v1/streams/stream/snapshot.jpg`)).bytes();
  await snapshot();
  await snapshot();
  const children = new Set();
  const watching = setInterval(() => daemon.workers().map((pid) => children.add(pid)), 5);
  const pictures = [];
  while (pictures.length < 5) pictures.push(await snapshot());
  clearInterval(watching);
  expect(children.size).toBe(1);
  expect(new Set(pictures.map((jpeg) => Bun.hash(jpeg))).size).toBe(5);
  const file = join(temporaryFolder(), "last.jpg");
  writeFileSync(file, pictures[4]);
  expect(await sizeOf(file)).toBe("320x240");
});

test("check runs each rendition, and names the one that fails", async () => {
  const broken = `[rendition.broken]\npipeline = identity error-after=1 ! ${ENCODE}`;
  const typo = "[rendition.typo]\npipeline = x246enc ! rtph264pay";
  const report = await check(`[main]\npipeline = ${LIVE_H264}\n[rendition.low]\nheight = 120\n${broken}\n${typo}`);
  expect(report.streams[0].renditions).toMatchObject([{ name: "low", width: 160, height: 120, encoder: "x264enc" }]);
  expect(report.errors).toMatch(/rendition "typo" \(rig.ini:8\): .*x264enc/);
  expect(report.errors).toMatch(/rendition "broken" fails: .*identity/);
  expect(report.code).toBe(1);
});

test("a rendition that names a stream with no video is an error, and one for all streams is not", async () => {
  const text = `[main]\npipeline = ${PIPELINES.Opus}\n[rendition.low]\nheight = 120\n`;
  expect((await check(text)).errors).toBe("");
  expect((await check(`${text}streams = stream`)).errors).toContain("has no video");
});

test("a rendition's pipeline that cannot be built stops the daemon at its start", async () => {
  const starting = startDaemon({ "rendition.low": { pipeline: "x246enc ! rtph264pay" } });
  await expect(starting).rejects.toThrow(/exited with 1.*rendition "low".*x264enc/s);
});

test("check names renditions where two streams try to share a camera", async () => {
  const first = `[stream.high]\npipeline = ${CAMERA} ! tee name=t ! queue ! intervideosink t. ! queue ! ${ENCODE}`;
  const inter = await check(`${first}\n[stream.low]\npipeline = intervideosrc ! videoconvert ! ${ENCODE}`);
  expect(inter.errors).toMatch(/^rig.ini:4: intervideosrc gets nothing .* \[rendition.low\]/);
  const camera = `pipeline = v4l2src device=/nonexistent/video0 ! videoconvert ! ${ENCODE}`;
  const twice = await check(`[stream.high]\n${camera}\n[stream.low]\n${camera}`);
  expect(twice.warnings).toMatch(/opens \/nonexistent\/video0, as stream "high" does.* \[rendition.low\]/);
});

test.each(["identity0", "appsink0"])(
  "an element named %s does not clash with those that the daemon adds",
  async (name) => {
    const daemon = await startDaemon({
      main: { pipeline: LIVE_H264.replace("! x264enc", `! identity name=${name} ! x264enc`) },
      ...LOW,
    });
    await watch(daemon, "low");
    expect(await daemon.stream()).toMatchObject({ restarts: 0, renditions: [{ source: "raw" }] });
  },
);

test("the threads behind a rendition's own queue yield too, and those of the stream do not", async () => {
  const pipeline = LIVE_H264.replace("! x264enc", "! queue name=own ! x264enc");
  const daemon = await startDaemon({ main: { pipeline }, ...own("queue") });
  await watch(daemon, "low");
  const [worker] = daemon.workers();
  expect(nicenessOf(worker, "queue")).toEqual([10]);
  expect(nicenessOf(worker, "own")).toEqual([0]);
});
