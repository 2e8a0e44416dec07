/** The device under test, and what can be done to it. `steady` is the stream that nothing is done to. */
import { readFileSync, renameSync } from "node:fs";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, X264 } from "../support/daemon";
import { freePort, otherHost, shell } from "../support/network";
import { filePipeline, NOISE } from "../support/players";
import { isRunning, start, until } from "../support/processes";
import { receiver } from "../support/receiver";
import { startRecorder } from "../support/recording";
import { narrowLink, pilot, restartPushServer, srtServer, tlsFiles, watchRendition } from "./chores";
import { robot } from "./data";
import { buildLooper } from "./looper";

export const STREAMS = ["steady", "fed", "film"];
/** Seconds. */
export const KEEPALIVE_S = 5;

export async function buildRig() {
  const port = freePort();
  const film = await filePipeline({ seconds: 8, gop: 30 });
  const host = await otherHost();
  const file = film.match(/location=(\S+)/)[1];
  const feed = `${CAMERA} ! ${X264} key-int-max=30 ! rtph264pay config-interval=1 ! udpsink host=127.0.0.1 port=${port}`;
  const camera = start(["gst-launch-1.0", ...feed.split(" ")]);
  const distant = await receiver({ host });
  const folder = temporaryFolder();
  const servers = { steady: srtServer(), fed: srtServer() };
  const tls = await tlsFiles();
  const station = await pilot();
  const watchNarrowly = await narrowLink();
  const looper = await buildLooper();
  const data = await robot();
  let mtu = 1400;
  const config = () => ({
    main: { keepalive: KEEPALIVE_S, max_clients: 256 },
    recording: { folder, mode: "always", streams: "steady", segment: 10, pre_roll: 2, min_free: "1M" },
    tls: tls.section,
    data: data.section,
    mavlink: { connect: station.address, host: "127.0.0.1" },
    "rendition.low": { height: 90, bitrate: 150 },
    // Small packets wrap the sequence number every minute, and the timestamp wraps after ten seconds.
    "stream.steady": {
      pipeline: `${NOISE} ! ${X264} bitrate=2500 ! rtph264pay mtu=300 timestamp-offset=${2 ** 32 - 900_000}`,
      controls: "encoder.bitrate",
      push: servers.steady.url,
    },
    "stream.fed": {
      pipeline: `udpsrc port=${port} ! application/x-rtp,encoding-name=H264 ! rtph264depay ! rtph264pay mtu=${mtu}`,
      stall_timeout: 2,
      destinations: `${host.address}:${distant.port}`,
      push: servers.fed.url,
    },
    "stream.film": { pipeline: film },
  });
  const daemon = Object.assign(await startRecorder(config()), { rtspsPort: tls.section.rtsp_port });
  await data.begin(daemon);
  const stopPolling = await station.begin();
  const workerWith = (plugin) => {
    const hasIt = (pid) => isRunning(pid) && readFileSync(`/proc/${pid}/maps`, "ascii").includes(`libgst${plugin}.so`);
    return until(() => daemon.workers().find(hasIt), `the worker with ${plugin}`);
  };
  const end = async (signal) => {
    const worker = await workerWith("udp");
    process.kill(worker, signal);
    await until(() => !isRunning(worker), `the end of a worker after ${signal}`);
  };
  const failsWhile = async (stream, begin, finish) => {
    await begin();
    await until(
      async () => (await daemon.stream(STREAMS.indexOf(stream))).error?.match(/stalled|film\.mp4/),
      `${stream} to fail`,
    );
    await finish();
  };

  /** Each resolves when its cause is over. */
  const faults = {
    "kill a worker": () => end("SIGKILL"),
    "freeze a worker": () => end("SIGSTOP"),
    "stall a source": () =>
      failsWhile(
        "fed",
        () => camera.kill("SIGSTOP"),
        () => camera.kill("SIGCONT"),
      ),
    "take a source away": () =>
      failsWhile(
        "film",
        () => renameSync(file, `${file}.away`),
        () => renameSync(`${file}.away`, file),
      ),
    "reload a changed config"() {
      mtu = mtu === 1400 ? 1200 : 1400;
      return daemon.reload(config());
    },
    "reload a bad config": () => daemon.reload({ ...config(), "stream.film": { pipeline: "nosuchsrc ! rtph264pay" } }),
    "take a link down": () => shell(`ip link set ${host.link} down; sleep 2; ip link set ${host.link} up`),
    async "record a stream, and kill its worker"() {
      const { id } = await daemon.record({ streams: ["fed"] });
      await daemon.recordingWith(id, ({ duration }) => duration > 1);
      await end("SIGKILL");
      await daemon.recordingWith(id, ({ files }) => files.length > 1);
      const { state, error } = await daemon.stopRecording(id);
      if (state !== "finished") throw new Error(`a recording is ${state}: ${error}`);
      await daemon.admin("DELETE", `/api/v1/recordings/${id}`);
    },
    async "take a snapshot"() {
      const { status } = await daemon.get("/api/v1/streams/steady/snapshot.jpg");
      if (status !== 200) throw new Error(`a snapshot got ${status}`);
    },
    "renew the certificate"() {
      tls.renew();
      return daemon.reload(config());
    },
    "restart a push's server": () => restartPushServer(daemon, servers.fed, STREAMS.indexOf("fed")),
    "watch a rendition by decoding": () => watchRendition(daemon, "fed"),
    "narrow the link of a viewer of auto": () => watchNarrowly(daemon),
    "take a photo by MAVLink": station.work,
    "drive, and lose the link": () => data.drive(daemon),
    async "download a clip"() {
      const response = await fetch(`${daemon.url}/api/v1/footage/steady.mp4?from=-3s`);
      const { length } = await response.bytes();
      if (response.status !== 200 || length < 100_000)
        throw new Error(`a clip got ${response.status}, ${length} bytes`);
    },
    ...looper.faults,
  };
  return { daemon, data, looper, distant, faults, stopPolling, steadyWorker: () => workerWith("videotestsrc") };
}
