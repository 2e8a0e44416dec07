/** What it costs to record a stream that nobody watches. */
import { temporaryFolder } from "../tests/support/cleanup";
import { must } from "../tests/support/processes";
import { startRecorder } from "../tests/support/recording";
import { cpuOf, familyOf, memoryOf } from "../tests/support/usage";
import { FILM, film, hasMediaMtx, mediaMtx, playing } from "./peers";
import { figure, median, table, target, trial } from "./report";

const WARM_UP_MS = 10_000;
const WINDOW_MS = 3000;
const WINDOWS = 15;
const SEGMENT_S = 10;

async function measure({ pid }, folder, { records }) {
  await Bun.sleep(WARM_UP_MS);
  const windows = [];
  const count = records ? WINDOWS : WINDOWS / 3;
  for (let cpu = cpuOf(pid); windows.length < count; cpu = cpuOf(pid)) {
    const began = performance.now();
    await Bun.sleep(WINDOW_MS);
    windows.push({
      cores: (1000 * (cpuOf(pid) - cpu)) / (performance.now() - began),
      memory: memoryOf(familyOf(pid), "Anonymous"),
    });
  }
  const recorded = Number.parseInt(await must(["du", "-sb", folder]), 10);
  if (records && recorded < 125 * FILM.megabits * WINDOWS * WINDOW_MS)
    throw new Error(`only ${recorded} bytes were recorded`);
  const middleOf = (key, from, to) => median(windows.slice(from, to).map((window) => window[key]));
  return {
    cores: middleOf("cores"),
    early: middleOf("memory", 0, WINDOWS / 3),
    late: middleOf("memory", -WINDOWS / 3),
  };
}

async function ours(folder, { records }) {
  const main = { pipeline: playing(await film(FILM)), on_demand: false };
  return startRecorder({ main, recording: { folder, mode: records ? "always" : "command", segment: SEGMENT_S } });
}

async function peer(folder, { records }) {
  return mediaMtx(await film(FILM), {
    record: records,
    recordPath: `${folder}/%path/%s-%f`,
    recordSegmentDuration: `${SEGMENT_S}s`,
  });
}

async function withAndWithout(startServer) {
  const run = (options) =>
    trial(async () => {
      const folder = temporaryFolder();
      return measure(await startServer(folder, options), folder, options);
    });
  const { cores: without } = await run({ records: false });
  const recording = await run({ records: true });
  return { ...recording, added: recording.cores - without };
}

export async function recording() {
  const own = await withAndWithout(ours);
  const mtx = hasMediaMtx ? await withAndWithout(peer) : {};
  const row = (name, { cores, added, early, late }) => [
    name,
    figure(100 * cores, "%"),
    figure(100 * added, "%"),
    figure(early, " MB"),
    figure(late, " MB"),
  ];
  table(
    ["Recording", "Share of a core", "Of that, for recording", "Anonymous memory, first third", "Last third"],
    [row("ros3d-stream", own), row("MediaMTX", mtx)],
  );
  target("Recording: CPU against MediaMTX", own.cores / mtx.cores, { most: 1 });
  target("Recording: memory in the last third against the first", own.late / own.early, { most: 1.05 });
}
