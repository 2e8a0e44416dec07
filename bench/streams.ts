/** What a further stream costs, when each is recorded, watched as live MP4 and pushed. */
import { readFileSync } from "node:fs";
import { cpuOf, familyOf, memoryOf } from "../tests/support/usage";
import { daemonAtWork, mediaMtxAtWork, whileDelivering } from "./at-work";
import { memoryByKind } from "./mappings";
import { film, hasMediaMtx, playing } from "./peers";
import { figure, median, table, target, trial } from "./report";

const CAMERA_FILM = { megabits: 4, size: "1280x720", gop: 30 };
const COUNTS = [1, 4, 16];
const WARM_UP_MS = 12_000;
const WINDOW_MS = 3000;
const WINDOWS = 5;
/** Recordings and HLS grow a second at a time, so a count of their bytes may lag by that much. */
const LEAST_BYTES_PER_S = 0.85 * 125_000 * CAMERA_FILM.megabits;

const nameOf = (pid) => readFileSync(`/proc/${pid}/comm`, "utf8").trim().replace("ros3d-", "");

/** Anonymous MB by the name that `ps` shows, however many processes have that name. */
function memoryByRole(pid) {
  const roleOf = (member) => (member === pid ? "daemon" : nameOf(member));
  const roles = Object.entries(Object.groupBy(familyOf(pid), roleOf));
  return Object.fromEntries(roles.map(([role, pids]) => [role, memoryOf(pids, "Anonymous")]));
}

async function measureWindow(pid) {
  const cpu = cpuOf(pid);
  const began = performance.now();
  await Bun.sleep(WINDOW_MS);
  const cores = (1000 * (cpuOf(pid) - cpu)) / (performance.now() - began);
  const roles = memoryByRole(pid);
  return { cores, roles, memory: Object.values(roles).reduce((sum, each) => sum + each) };
}

async function measure(server, count) {
  await Bun.sleep(WARM_UP_MS);
  const windows = [];
  await whileDelivering(server, LEAST_BYTES_PER_S, async () => {
    while (windows.length < WINDOWS) windows.push(await measureWindow(server.pid));
  });
  const memory = median(windows.map((window) => window.memory));
  const { roles } = windows.find((window) => window.memory === memory);
  const worker = familyOf(server.pid).find((pid) => nameOf(pid) === "worker");
  return {
    memory,
    roles,
    workerMemory: worker && memoryByKind(worker),
    coresPerStream: median(windows.map(({ cores }) => cores)) / count,
  };
}

export async function streams() {
  if (!hasMediaMtx) return console.log("\nThe section `streams` is left out, since it pushes to MediaMTX.");
  const file = await film(CAMERA_FILM);
  const rows = [];
  for (const count of COUNTS) {
    const own = await trial(async () => measure(await daemonAtWork(playing(file), count), count));
    const mtx = await trial(async () => measure(await mediaMtxAtWork(file, count), count));
    rows.push({ count, own, mtx });
  }
  const [fewest, most] = [rows[0], rows.at(-1)];
  const further = (memoryIn) => (memoryIn(most) - memoryIn(fewest)) / (most.count - fewest.count);
  const roles = [
    "daemon",
    ...Object.keys(most.own.roles)
      .filter((role) => role !== "daemon")
      .sort(),
  ];
  const columns = [
    ...roles.map((role) => [role, ({ own }) => own.roles[role]]),
    ["All", ({ own }) => own.memory],
    ["MediaMTX", ({ mtx }) => mtx.memory],
  ];
  table(
    ["Streams: anonymous MB", ...columns.map(([name]) => name)],
    [
      ...rows.map((row) => [row.count, ...columns.map(([, memoryIn]) => figure(memoryIn(row)))]),
      ["Each further one", ...columns.map(([, memoryIn]) => figure(further(memoryIn)))],
    ],
  );
  table(
    ["One worker", "Anonymous MB"],
    Array.from(most.own.workerMemory, ([kind, size]) => [kind, figure(size)]),
  );
  const share = ({ coresPerStream }) => figure(100 * coresPerStream, "%");
  table(
    ["Streams: share of a core for each", "ros3d-stream", "MediaMTX"],
    rows.map(({ count, own, mtx }) => [count, share(own), share(mtx)]),
  );
  target(
    "A further stream: anonymous memory",
    further(({ own }) => own.memory),
    { most: 25 },
    " MB",
  );
  for (const { count, own } of rows.slice(1))
    target(`${count} streams: CPU for each against one alone`, own.coresPerStream / fewest.own.coresPerStream, {
      most: 1,
    });
}
