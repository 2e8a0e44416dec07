/** What the daemon adds to a frame's way, beside a multiudpsink that gets the same frames. */
import { startDaemon, X264 } from "../tests/support/daemon";
import { NOISE } from "../tests/support/players";
import { figure, quantile, table, target, trial } from "./report";
import { udpViewers } from "./viewers";

const WARM_UP_MS = 3000;
const DURATION_MS = 30_000;

async function delays() {
  const { program, ports } = await udpViewers(2, "trace");
  const peer = `queue ! multiudpsink sync=false clients=127.0.0.1:${ports[1]}`;
  const pipeline = `${NOISE} ! ${X264} bitrate=4000 ! rtph264pay ! tee name=t ! ${peer} t. ! queue name=stream`;
  await (await startDaemon({ main: { pipeline } })).join(ports[0]);
  await Bun.sleep(WARM_UP_MS);
  const from = program.stdout.length;
  await Bun.sleep(DURATION_MS);
  const frames = Array.from(program.stdout.slice(from).matchAll(/^(\d) (\d+) (\d+)\n/gm), (line) => line.map(Number));
  const pairs = [...Map.groupBy(frames, ([, , timestamp]) => timestamp).values()].filter(({ length }) => length === 2);
  return pairs.map(([a, b]) => ((a[1] === 0 ? 1 : -1) * (a[3] - b[3])) / 1e6);
}

export async function latency() {
  const added = await trial(delays);
  const quantiles = [0.5, 0.9, 0.99].map((fraction) => quantile(added, fraction));
  table(
    ["Latency added over multiudpsink", "Median", "p90", "p99"],
    [[`${added.length} frames`, ...quantiles.map((delay) => figure(delay, " ms"))]],
  );
  // The two arrivals are known, and the time of capture is not. So this one target is a difference from the peer.
  target("Latency added over multiudpsink, p99", quantiles[2], { most: 1 }, " ms");
}
