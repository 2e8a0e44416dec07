/** A shared child lives for as long as any output does, so the outputs that come and go must leave nothing in it. */
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { CAMERA, X264 } from "../support/daemon";
import { watchMp4 } from "../support/live-mp4";
import { needsMediamtx } from "../support/mediamtx";
import { NOISE, TONE } from "../support/players";
import { until } from "../support/processes";
import { isLive, pushesAre, startServer } from "../support/push";
import { processNamed, startRecorder } from "../support/recording";
import { descriptorsOf, memoryOf } from "../support/usage";

const ROUNDS = Number(process.env.ROS3D_ROUNDS ?? 10);
const STEADY = `${CAMERA} ! ${X264} key-int-max=15 ! rtph264pay`;
/** Its frames are large, so that a few which are kept would show. */
const BUSY = `${NOISE} ! ${X264} bitrate=8000 key-int-max=15 ! rtph264pay name=pay0 ${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97`;
const MAX_GROWTH_MB = 8;

const threadsOf = (pid) => Number(readFileSync(`/proc/${pid}/status`, "ascii").match(/^Threads:\s+(\d+)/m)[1]);

/** Runs `round` to warm the child up, and then as often again. */
async function expectNoGrowth(daemon, name, round) {
  const pid = await until(() => processNamed(daemon, name), name);
  const measure = () => ({
    descriptors: descriptorsOf(pid),
    threads: threadsOf(pid),
    megabytes: memoryOf([pid], "Anonymous"),
  });
  for (let count = 0; count < ROUNDS / 2; count++) await round();
  await Bun.sleep(2000);
  const before = measure();
  for (let count = 0; count < ROUNDS; count++) await round();
  const isBack = ({ descriptors, threads, megabytes }) =>
    descriptors <= before.descriptors && threads <= before.threads && megabytes <= before.megabytes + MAX_GROWTH_MB;
  // Idle threads end after 15 s, and garbage is collected every 30 s.
  await until(
    () => isBack(measure()),
    () => JSON.stringify({ before, after: measure() }),
    45_000,
  );
  expect(processNamed(daemon, name)).toBe(pid);
}

const TIMEOUT_MS = 90_000 + 10_000 * ROUNDS;
const STREAMS = { "stream.steady": { pipeline: STEADY }, "stream.busy": { pipeline: BUSY, on_demand: false } };

test(
  "takes leave nothing in the recorder",
  async () => {
    const daemon = await startRecorder({ ...STREAMS, recording: { mode: "always", streams: "steady" } });
    await expectNoGrowth(daemon, "ros3d-recorder", async () => {
      const { id } = await daemon.record({ streams: ["busy"] });
      await daemon.recordingWith(id, ({ duration }) => duration > 0);
      expect(await daemon.stopRecording(id)).toMatchObject({ state: "finished", error: null });
      await daemon.admin("DELETE", `/api/v1/recordings/${id}`);
    });
  },
  TIMEOUT_MS,
);

test(
  "viewers leave nothing in the muxer",
  async () => {
    const daemon = await startRecorder(STREAMS);
    await watchMp4(daemon, "", {}, "steady");
    await expectNoGrowth(daemon, "ros3d-muxer", async () => {
      const viewer = await watchMp4(daemon, "", {}, "busy");
      await viewer.more(10);
      viewer.socket.close();
      await until(async () => (await daemon.sessions()).length === 1, "the viewer to leave");
    });
  },
  TIMEOUT_MS,
);

needsMediamtx(() => {
  test(
    "pushes that work and pushes that fail leave nothing in the pusher",
    async () => {
      const server = await startServer();
      const config = (push) => ({
        "stream.steady": { pipeline: STEADY, push: server.urlOf("rtsp", "steady") },
        "stream.busy": { ...STREAMS["stream.busy"], push },
      });
      const urls = ["rtsp", "srt", "rtmp"].flatMap((protocol) => [
        server.urlOf(protocol),
        server.urlOf(protocol, "refused", "not-the-password").replace(/:\d+\/refused/, ":9/refused"),
      ]);
      const daemon = await startRecorder(config());
      await pushesAre(daemon, isLive);
      let rounds = 0;
      await expectNoGrowth(daemon, "ros3d-pusher", async () => {
        await daemon.reload(config(urls.join(" ")));
        rounds++;
        const isPublished = (name) => server.program.stdout.split(`is publishing to path '${name}'`).length > rounds;
        await until(
          () => ["rtsp", "srt", "rtmp"].every(isPublished),
          () => daemon.stderr,
          30_000,
        );
        await daemon.reload(config());
      });
      expect((await daemon.stream()).pushes).toMatchObject([{ state: "live", reconnects: 0 }]);
    },
    TIMEOUT_MS,
  );
});
