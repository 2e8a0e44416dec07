/** Whether a crowd that asks all at once is admitted as far as the CPU goes, and no further. */
import { startDaemon } from "../tests/support/daemon";
import { must } from "../tests/support/processes";
import { cpuOf } from "../tests/support/usage";
import { FILM, film, playing } from "./peers";
import { figure, median, table, target, trial } from "./report";
import { udpViewers } from "./viewers";

const CROWD = 1300;
const BURSTS = [100, 300];
/** Requests that are on their way together. */
const AT_ONCE = 100;
const WINDOW_MS = 2000;
/** Long enough for a collapse to show. */
const SETTLING_WINDOWS = 15;
const STEADY_WINDOWS = 5;

const onCore = (core, pid) => must(["taskset", "--all-tasks", "--cpu-list", "--pid", String(core), String(pid)]);

/** `count` viewers each ask once, of a daemon that has one core and has been playing for a while. */
async function burst(count, settlingWindows) {
  const main = { pipeline: playing(await film(FILM)), max_clients: 2 * CROWD, on_demand: false, keepalive: "1h" };
  const daemon = await startDaemon({ main }, { wrap: (command) => ["taskset", "--cpu-list", "0", ...command] });
  const viewers = await udpViewers(count);
  await onCore(1, viewers.program.pid);
  await daemon.reaches("playing");
  await Bun.sleep(2500);
  const waiting = [...viewers.ports];
  let refused = 0;
  const ask = async () => {
    for (let port = waiting.pop(); port; port = waiting.pop())
      if ((await daemon.post(`/start?port=${port}`)).status !== 200) refused++;
  };
  await Promise.all(Array.from({ length: AT_ONCE }, ask));
  const windows = [];
  const skippedBy = (sessions) => sessions.reduce((sum, { dropped_frames }) => sum + dropped_frames, 0);
  await Bun.sleep(WINDOW_MS);
  const skippedInBurst = skippedBy(await daemon.sessions());
  await viewers.take();
  while (windows.length < settlingWindows + STEADY_WINDOWS) {
    const [cpu, since] = [cpuOf(daemon.pid), performance.now()];
    await Bun.sleep(WINDOW_MS);
    const { packets } = await viewers.take();
    const seconds = (performance.now() - since) / 1000;
    windows.push({ rate: packets / seconds, cores: (cpuOf(daemon.pid) - cpu) / seconds });
  }
  const sessions = await daemon.sessions();
  const steady = (key) => median(windows.slice(-STEADY_WINDOWS).map((window) => window[key]));
  return {
    refused,
    ended: count - refused - sessions.length,
    served: sessions.length,
    skippedInBurst,
    skippedLater: Math.max(0, skippedBy(sessions) - skippedInBurst),
    cores: steady("cores"),
    worst: Math.min(...windows.map(({ rate }) => rate)) / steady("rate"),
  };
}

export async function crowds() {
  const rows = new Map();
  for (const count of [...BURSTS, CROWD])
    rows.set(count, await trial(() => burst(count, count === CROWD ? SETTLING_WINDOWS : 5)));
  table(
    [
      "Viewers who ask once",
      "Refused",
      "Ended later",
      "Served",
      "Frames skipped in the burst",
      "Later",
      "Share of the core",
      "Worst 2 s",
    ],
    Array.from(rows, ([count, { refused, ended, served, skippedInBurst, skippedLater, cores, worst }]) => [
      ...[count, refused, ended, served, skippedInBurst, skippedLater],
      ...[cores, worst].map((share) => figure(100 * share, "%")),
    ]),
  );
  for (const count of BURSTS) {
    const { served, cores } = rows.get(count);
    // A slower machine may need more, and then rightly refuses some.
    const lost = (cores * count) / served < 0.6 ? count - served : Number.NaN;
    target(`A burst of ${count} that ends under 60% of a core: viewers not served`, lost, { most: 0 }, "");
  }
  const { cores, worst } = rows.get(CROWD);
  target(`${CROWD} who ask once: served, against what would fill the core`, 100 * cores, { least: 80 }, "%");
  target(`${CROWD} who ask once: the worst 2 s against the settled rate`, 100 * worst, { least: 80 }, "%");
}
