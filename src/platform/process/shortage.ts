/** Tells a child that failed for lack of memory or processes from one that failed by itself. */
import { readdirSync, readFileSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname } from "node:path";

/** A worker with x264 has about this many threads, each of which counts as a process: 11 on two cores. */
const WORKER_THREADS = 8 + 2 * availableParallelism();
/** Below these, the runtime cannot reserve its heap and its compiler's memory. They were measured on x86-64. */
const MIN_BYTES = { "address space": 2560 * 2 ** 20, "data size": 2176 * 2 ** 20 };
/** How a shortage shows. A limit, however tight, is not blamed for any other failure, such as a missing camera. */
const SYMPTOMS =
  /SIG(ABRT|SEGV|TRAP|ILL|BUS)|exited with status|temporarily unavailable|allocate|out of memory|creat\w+ thread|not initialize/i;

function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

function numberAfter(label: string, text: string): number {
  return Number(text.match(new RegExp(`^${label}\\s+(\\d+)`, "m"))?.[1] ?? Infinity);
}

const softLimit = (name: string): number => numberAfter(`Max ${name}`, read("/proc/self/limits"));

/** How often the kernel has refused a new thread in our control group, or in one above it. */
function refusedForks(): number {
  const groups = read("/proc/self/cgroup");
  const old = groups.match(/^\d+:pids:(.*)/m)?.[1];
  let count = 0;
  for (let group = old ?? groups.match(/^0::(.*)/m)?.[1] ?? "/"; ; group = dirname(group)) {
    const refused = numberAfter("max", read(`/sys/fs/cgroup${old ? "/pids" : ""}${group}/pids.events`));
    if (refused < Infinity) count += refused;
    if (group === dirname(group)) return count;
  }
}

const memoryKills = (): number => numberAfter("oom_kill", read("/proc/vmstat"));

function threadsOfThisUser(): number {
  const threadsOf = (pid: string): number => {
    const task = statSync(`/proc/${pid}/task`, { throwIfNoEntry: false });
    return task?.uid === process.getuid?.() ? (task?.nlink ?? 2) - 2 : 0;
  };
  return readdirSync("/proc").reduce((sum, name) => sum + (/^\d+$/.test(name) ? threadsOf(name) : 0), 0);
}

/** A limit of this process that leaves a worker too little, with its remedy. */
export function tightLimit(): string | undefined {
  const processes = softLimit("processes");
  if (processes < 1000 && process.getuid?.() !== 0 && processes - threadsOfThisUser() < WORKER_THREADS) {
    return `too few processes and threads are allowed (${processes}); raise LimitNPROC or "ulimit -u"`;
  }
  for (const [name, least] of Object.entries(MIN_BYTES)) {
    const bytes = softLimit(name);
    if (bytes >= least) continue;
    const setting = name === "data size" ? 'LimitDATA or "ulimit -d"' : 'LimitAS or "ulimit -v"';
    return (
      `the ${name} is limited to ${Math.round(bytes / 2 ** 20)} MB, and the runtime reserves far more than it uses; ` +
      `lift ${setting}, and limit memory with MemoryMax instead`
    );
  }
}

/** Make one when a child starts, and ask it when that child fails. */
export class ShortageWatch {
  private readonly forks = refusedForks();
  private readonly kills = memoryKills();

  /** `message`, or where a shortage is the likely cause, that cause in the place of the message's own advice. */
  explain(message: string): string {
    const cause = this.cause(message);
    const symptom = message.split(/[;\n]| \(|(?<=SIG[A-Z]+|status \d+):/)[0]?.slice(0, 160);
    return cause ? `${cause} (${symptom})` : message;
  }

  private cause(message: string): string | undefined {
    if (message.includes("SIGKILL") && memoryKills() > this.kills) {
      return "the kernel ended the pipeline for lack of memory; raise MemoryMax, or make the picture or the queues smaller";
    }
    if (!SYMPTOMS.test(message)) return undefined;
    if (refusedForks() > this.forks) return "too few processes and threads are allowed; raise TasksMax or pids.max";
    return tightLimit();
  }
}
