/** What the processes that last the whole run hold. */
import { until } from "../support/processes";
import { isLive } from "../support/push";
import { processNamed } from "../support/recording";
import { descriptorsOf, memoryOf } from "../support/usage";
import { KEEPALIVE_S } from "./rig";

const CURVE_POINTS = 12;
const COMPARED_S = 300;

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
const mediansOf = (samples) =>
  Object.fromEntries(Object.keys(samples[0]).map((key) => [key, median(samples.map((sample) => sample[key]))]));
const megabytesOf = (pid) => Math.round(memoryOf([pid], "Anonymous"));
const measure = (processes, suffix, of) =>
  Object.fromEntries(Object.entries(processes).map(([name, pid]) => [name + suffix, of(pid)]));

/** Call before the first fault. The worker is the steady stream's. */
export async function longLivedProcesses({ daemon, looper, steadyWorker }) {
  return {
    daemon: daemon.pid,
    WebRTC: daemon.webrtcProcess(),
    worker: await steadyWorker(),
    recorder: processNamed(daemon, "ros3d-recorder"),
    muxer: processNamed(daemon, "ros3d-muxer"),
    pusher: processNamed(daemon, "ros3d-pusher"),
    looper: looper.daemon.pid,
  };
}

/**
 * Returns the function that ends it. That gives the median anonymous memory in each twelfth of the run, and in its first
 * and last five minutes, or halves. A single reading would not do, since garbage comes and goes by 20 MB.
 */
export function followMemory(processes, seconds) {
  const minutes = Math.max(1, Math.round(seconds / 60 / CURVE_POINTS));
  const began = performance.now();
  const samples = [];
  const timer = setInterval(() => {
    const minute = minutes * Math.ceil((performance.now() - began) / 60_000 / minutes);
    samples.push({ minute, sizes: measure(processes, " MB", megabytesOf) });
  }, 1000);
  return () => {
    clearInterval(timer);
    const sizesOf = (some) => some.map(({ sizes }) => sizes);
    const compared = Math.min(COMPARED_S, Math.floor(samples.length / 2));
    return {
      curve: Array.from(
        Map.groupBy(samples, ({ minute }) => minute),
        ([minute, some]) => ({ "up to minute": minute, ...mediansOf(sizesOf(some)) }),
      ),
      baseline: mediansOf(sizesOf(samples.slice(0, compared))),
      final: mediansOf(sizesOf(samples.slice(-compared))),
    };
  };
}

/** What is held once only the long-lived viewers are left. Each figure is a median over seconds, as the film restarts. */
export async function atRest(daemon, processes, viewerCount) {
  const alone = async () => (await daemon.sessions()).length === viewerCount;
  await until(alone, "abandoned sessions to expire", 20_000 + 1250 * KEEPALIVE_S);
  const isIdle = async () => (await daemon.stream()).renditions.every(({ state }) => state === "idle");
  await until(isIdle, "the rendition to stop");
  // A push that is between two connections holds fewer descriptors.
  const arePushed = async () =>
    (await daemon.admin("GET", "/api/v1/status")).body.streams.flatMap(({ pushes }) => pushes).every(isLive);
  await until(arePushed, "the pushes to be live", 40_000);
  await until(() => !processNamed(daemon, "ros3d-clipper"), "the clipper to end", 30_000);
  const samples = [];
  for (; samples.length < 20; await Bun.sleep(250)) {
    const connections = (await Bun.$`ss -Htn state established sport = ${daemon.port}`.text()).split("\n").length - 1;
    samples.push({
      ...measure(processes, " descriptors", descriptorsOf),
      "daemon descriptors": descriptorsOf(daemon.pid) - connections,
      processes: 1 + daemon.workers().length,
    });
  }
  return mediansOf(samples);
}
