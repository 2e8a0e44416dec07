/**
 * The memory of all of a program's processes. Anonymous memory is what the kernel cannot take back. The proportional
 * set size (PSS) adds their share of the mapped files, which it can. Every server's metrics are being read.
 */
import { CAMERA, startDaemon } from "../tests/support/daemon";
import { until } from "../tests/support/processes";
import { familyOf, memoryOf } from "../tests/support/usage";
import { daemonAtWork, monitor, monitoredMediaMtx, whileDelivering } from "./at-work";
import { hasMediaMtx, multiudpsink } from "./peers";
import { figure, table, target, trial } from "./report";
import { udpViewers } from "./viewers";

const PIPELINE = `${CAMERA} ! x264enc tune=zerolatency ! rtph264pay name=stream`;
const SETTLE_MS = 15_000;
/** The test pattern compresses to several times this. */
const LEAST_BYTES_PER_S = 2000;

async function settled({ pid }) {
  await Bun.sleep(SETTLE_MS);
  const family = familyOf(pid);
  return { anonymous: memoryOf(family, "Anonymous"), pss: memoryOf(family, "Pss") };
}

function withViewers(count) {
  return trial(async () => {
    const daemon = await startDaemon({ main: { pipeline: PIPELINE, max_clients: 1000 }, discovery: { enabled: true } });
    await monitor(daemon.port);
    for (const port of (await udpViewers(count)).ports) {
      // So many at once may be told to try again.
      await until(async () => (await daemon.post(`/start?port=${port}`)).status === 200, "room for a viewer");
    }
    return settled(daemon);
  });
}

async function atWork() {
  const daemon = await daemonAtWork(PIPELINE, 1, { discovery: { enabled: true } });
  return whileDelivering(daemon, LEAST_BYTES_PER_S, () => settled(daemon));
}

const cell = (size) => (size ? `${figure(size.anonymous, " MB")} (${figure(size.pss, " MB")})` : "–");

export async function memory() {
  const idle = await withViewers(0);
  const six = await withViewers(6);
  const usual = await withViewers(64);
  const tenfold = await withViewers(640);
  const sink = await trial(async () => settled(multiudpsink(PIPELINE, (await udpViewers(6)).ports)));
  const mtx = hasMediaMtx ? await trial(async () => settled(await monitoredMediaMtx())) : undefined;
  const working = hasMediaMtx ? await trial(atWork) : undefined;
  const row = (name, own, ofSink, ofMtx) => [name, cell(own), cell(ofSink), cell(ofMtx)];
  table(
    ["Anonymous memory (PSS)", "ros3d-stream", "multiudpsink", "MediaMTX"],
    [
      row("No viewer", idle, undefined, mtx),
      row("Recorded, watched as MP4 and pushed", working),
      row("6 viewers", six, sink),
      row("64 viewers", usual),
      row("640 viewers", tenfold),
    ],
  );
  const perViewer = (1000 * (tenfold.anonymous - usual.anonymous)) / (640 - 64);
  console.log(`\nFrom 64 to 640 viewers, each adds ${figure(perViewer, " kB")} of anonymous memory.`);
  target("No viewer: anonymous memory against MediaMTX", idle.anonymous / mtx?.anonymous, { most: 1 });
  target("6 viewers: anonymous memory against multiudpsink", six.anonymous / sink.anonymous, { most: 3.5 });
}
