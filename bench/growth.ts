/** What the features that a config does not use cost it: the smallest config, against the first release. */
import { existsSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../tests/support/cleanup";
import { httpClient } from "../tests/support/http";
import { freePort } from "../tests/support/network";
import { BINARY, must, ROOT, run, start } from "../tests/support/processes";
import { PIPELINE, settled } from "./memory";
import { figure, median, table, target, trial } from "./report";
import { udpViewers } from "./viewers";

const FIRST_RELEASE = "b5d9ab4";
const STARTS = 21;
const START_TIMEOUT_MS = 10_000;

/** Built once, with today's Bun and packages. Nothing where the checkout has no such commit. */
async function firstRelease() {
  const binary = join(ROOT, `dist/bench-${FIRST_RELEASE}`);
  if (existsSync(binary)) return binary;
  const folder = temporaryFolder();
  const archive = join(folder, "source.tar");
  if ((await run(["git", "archive", "--output", archive, FIRST_RELEASE], { cwd: ROOT })).code !== 0) return undefined;
  await must(["tar", "-xf", archive], { cwd: folder });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  await must([process.execPath, "scripts/build.ts", binary], { cwd: folder });
  return binary;
}

/** Resolves at its first answer. */
async function serving(binary) {
  const port = freePort();
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, "rig.ini"), `[main]\npipeline = ${PIPELINE}\n[api]\nport = ${port}\n`);
  const api = httpClient(`http://127.0.0.1:${port}`);
  const began = performance.now();
  const program = start([binary, "-c", "rig.ini"], { cwd });
  while (!(await api.get("/version").catch(() => undefined))) {
    if (performance.now() - began > START_TIMEOUT_MS) throw new Error(`no answer: ${program.stderr}`);
    await Bun.sleep(2);
  }
  return { ...api, pid: program.pid, startMs: performance.now() - began };
}

async function memoryWith(binary, viewers) {
  const daemon = await serving(binary);
  for (const port of (await udpViewers(viewers)).ports) await daemon.post(`/start?port=${port}`);
  return (await settled(daemon)).anonymous;
}

const MEASURES = [
  ["Start-up, to the first answer", " ms", STARTS, async (binary) => (await serving(binary)).startMs],
  ["Anonymous memory, idle", " MB", 3, (binary) => memoryWith(binary, 0)],
  ["Anonymous memory, one viewer", " MB", 3, (binary) => memoryWith(binary, 1)],
];

export async function growth() {
  const first = await trial(firstRelease);
  const rows = [];
  for (const [name, unit, times, measure] of MEASURES) {
    const now = [];
    const then = [];
    while (now.length < times) {
      now.push(await trial(() => measure(BINARY)));
      if (first) then.push(await trial(() => measure(first)));
    }
    rows.push([name, figure(median(now), unit), figure(median(then), unit)]);
    target(`${name}: against the first release`, median(now) / median(then), { most: 1.2 });
  }
  table(["The smallest config", "ros3d-stream", `Its first release, ${FIRST_RELEASE}`], rows);
}
