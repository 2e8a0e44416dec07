/** What a rendition costs while nobody watches it, and how soon it starts. */
import { startDaemon, X264 } from "../tests/support/daemon";
import { receiver } from "../tests/support/receiver";
import { watch } from "../tests/support/renditions";
import { cpuOf } from "../tests/support/usage";
import { keyFrameAt } from "./joining";
import { film, multiudpsink, playing } from "./peers";
import { figure, median, table, target, trial } from "./report";

const SIZE = "video/x-raw,format=I420,width=1280,height=720,framerate=30/1";
const CAMERA = `videotestsrc is-live=true pattern=ball ! ${SIZE} ! ${X264} ! rtph264pay name=stream`;
const FILM = { megabits: 8, size: "1280x720", gop: 30 };
const LOW = { "rendition.low": { height: 360 } };
const WARM_UP_MS = 5000;
const WINDOW_MS = 3000;
const WINDOWS = 9;
const STARTS = 7;

/** In percent of a core, for each of the programs, which run side by side so that the machine's mood hits all alike. */
async function loadsOf(pids) {
  await Bun.sleep(WARM_UP_MS);
  const windows = [];
  while (windows.length < WINDOWS) {
    const before = pids.map(cpuOf);
    await Bun.sleep(WINDOW_MS);
    windows.push(pids.map((pid, index) => (1e5 * (cpuOf(pid) - before[index])) / WINDOW_MS));
  }
  return pids.map((_, index) => median(windows.map((window) => window[index])));
}

async function watched(sections) {
  const daemon = await startDaemon(sections);
  await watch(daemon);
  return daemon;
}

async function loads() {
  const plain = await watched({ main: { pipeline: CAMERA } });
  const unused = await watched({ main: { pipeline: CAMERA }, ...LOW });
  const used = await watched({ main: { pipeline: CAMERA }, ...LOW });
  await watch(used, "low");
  const sink = multiudpsink(CAMERA, [(await receiver()).port]);
  return loadsOf([plain, unused, used, sink].map(({ pid }) => pid));
}

/** Each is the first in its worker, and so has plugins to load. */
async function coldStart(pipeline) {
  const waits = [];
  while (waits.length < STARTS) {
    const wait = await trial(async () => {
      const daemon = await watched({ main: { pipeline }, ...LOW });
      await Bun.sleep(1000 + (1000 * waits.length) / STARTS);
      const viewer = await receiver();
      const since = performance.now();
      await daemon.join(viewer.port, "&rendition=low");
      return (await keyFrameAt(viewer, since)) - since;
    });
    waits.push(wait);
  }
  return median(waits);
}

export async function renditions() {
  const [plain, unused, used, sink] = await trial(loads);
  const fromRaw = await coldStart(CAMERA);
  const decoded = await coldStart(playing(await film(FILM)));
  table(
    ["720p30 from x264, of a core", "No rendition", "360p, unused", "360p, watched", "multiudpsink"],
    [["One viewer of main", ...[plain, unused, used, sink].map((load) => figure(load, "%"))]],
  );
  table(
    ["A cold 360p rendition", "From raw video", "By decoding"],
    [["To a picture", figure(fromRaw, " ms"), figure(decoded, " ms")]],
  );
  target("An unused rendition, of a core", unused - plain, { most: 1 }, "%");
  target("A cold rendition from raw video, to a picture", fromRaw, { most: 300 }, " ms");
}
