/** What it costs to record a stream that nobody watches: all of a server, with its taking in of the stream. */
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

async function measure({ pid }, folder) {
  await Bun.sleep(WARM_UP_MS);
  const windows = [];
  for (let cpu = cpuOf(pid); windows.length < WINDOWS; cpu = cpuOf(pid)) {
    const began = performance.now();
    await Bun.sleep(WINDOW_MS);
    windows.push({
      cores: (1000 * (cpuOf(pid) - cpu)) / (performance.now() - began),
      memory: memoryOf(familyOf(pid), "Anonymous"),
    });
  }
  const recorded = Number.parseInt(await must(["du", "-sb", folder]), 10);
  if (recorded < 0.9 * 125 * FILM.megabits * WINDOWS * WINDOW_MS)
    throw new Error(`only ${recorded} bytes were recorded`);
  const middleOf = (key, from, to) => median(windows.slice(from, to).map((window) => window[key]));
  return {
    cores: middleOf("cores"),
    early: middleOf("memory", 0, WINDOWS / 3),
    late: middleOf("memory", -WINDOWS / 3),
  };
}

export async function recording() {
  const own = await trial(async () => {
    const daemon = await startRecorder({
      main: { pipeline: playing(await film(FILM)) },
      recording: { mode: "always", segment: SEGMENT_S },
    });
    return measure(daemon, daemon.shelf);
  });
  const mtx = await trial(async () => {
    const folder = temporaryFolder();
    const path = { record: true, recordPath: `${folder}/%path/%s-%f`, recordSegmentDuration: `${SEGMENT_S}s` };
    return hasMediaMtx ? measure(await mediaMtx(await film(FILM), path), folder) : {};
  });
  const row = (name, { cores, early, late }) => [
    name,
    figure(100 * cores, "%"),
    figure(early, " MB"),
    figure(late, " MB"),
  ];
  table(
    ["Recording", "Share of a core", "Anonymous memory, first third", "Last third"],
    [row("ros3d-stream", own), row("MediaMTX", mtx)],
  );
  target("Recording: CPU against MediaMTX", own.cores / mtx.cores, { most: 1 });
  target("Recording: memory in the last third against the first", own.late / own.early, { most: 1.05 });
}
