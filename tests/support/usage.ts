/** What a process and its children use of the machine. */
import { readdirSync, readFileSync } from "node:fs";
import { libc } from "../../src/platform/libc/libc";
import { isRunning, statOf } from "./processes";

export function familyOf(pid) {
  const all = readdirSync("/proc").map(Number).filter(Boolean);
  const children = Map.groupBy(all, (each) => Number(statOf(each)?.[1]));
  const withDescendants = (member) => [
    member,
    ...(children.get(member) ?? []).filter(isRunning).flatMap(withDescendants),
  ];
  return withDescendants(pid);
}

function sum(pids, measure) {
  return pids.map(measure).reduce((total, value) => total + value, 0);
}

/** The id of a process's CPU clock, as clock_getcpuclockid(3) makes it. It counts the threads that have ended too. */
const cpuClockOf = (pid) => (~pid << 3) | 2;

/** Seconds on a CPU so far, of the processes that still run. */
export function cpuOf(pid) {
  const time = new BigInt64Array(2);
  const ofProcess = (member) =>
    libc.clock_gettime(cpuClockOf(member), time) === 0 ? Number(time[0]) + Number(time[1]) / 1e9 : 0;
  return sum(familyOf(pid), ofProcess);
}

/** In MB. `field` is a line of smaps_rollup. */
export function memoryOf(pids, field = "Pss") {
  const line = new RegExp(`^${field}: +(\\d+)`, "m");
  return sum(pids, (pid) => (readFileSync(`/proc/${pid}/smaps_rollup`, "ascii").match(line)[1] * 1024) / 1e6);
}

/** Kills a process and all below it. Some of them leave by themselves as soon as their parent has gone. */
export function killFamily(pid) {
  killAll(familyOf(pid));
}

/** One may end by itself when another is killed. */
export function killAll(pids) {
  for (const pid of pids) {
    try {
      process.kill(pid, "SIGKILL");
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  }
}

export function descriptorsOf(pid) {
  return readdirSync(`/proc/${pid}/fd`).length;
}
