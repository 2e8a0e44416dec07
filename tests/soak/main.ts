/**
 * Viewers come and go while things break, for SOAK_SECONDS and at least until every fault has happened once.
 * SOAK_SEED repeats a run's choices. It exits with 1 at the first promise that is not kept.
 */
import assert from "node:assert/strict";
import { cleanUp } from "../support/cleanup";
import { framesOf } from "../support/footage";
import { until } from "../support/processes";
import { endOf } from "../support/recording";
import { eachSecond } from "./chores";
import { seeded } from "./random";
import { atRest, followMemory, longLivedProcesses } from "./resources";
import { buildRig, STREAMS } from "./rig";
import { PROTOCOLS, watch } from "./viewers";

const SECONDS = Number(process.env.SOAK_SECONDS ?? 1800);
const SEED = Number(process.env.SOAK_SEED ?? Date.now() % 2 ** 31);
const VISITORS = 20;
const JOINS_A_SECOND = 9;
/** How long after a fault is over a viewer may still be without packets, in milliseconds. */
const RECOVERY_TIMEOUT_MS = 8000;
/** What each long-lived process may grow by, in MB. Their heaps and compiled code settle slowly. */
const MAX_GROWTH_MB = 16;
const LOG_LINES = 20;

const joins = Object.fromEntries(Object.keys(PROTOCOLS).map((protocol) => [protocol, 0]));
const recoveries = new Map();
let lastWords = () => "The daemon had not started.";

/** One visitor after another. One in four leaves without a word. */
async function visit(daemon, random, isOver) {
  while (!isOver()) {
    const pause = Bun.sleep(random.below((2000 * VISITORS) / JOINS_A_SECOND));
    const stream = random.pick(["steady", ...STREAMS]);
    const protocol = random.pick(Object.keys(PROTOCOLS));
    const viewer = await watch(daemon, stream, protocol, random.pick(["main", "auto"]));
    if (stream === "steady") await until(() => viewer.tally.packets > 0, `packets for a new ${viewer.name}`, 5000);
    await Bun.sleep(random.below(400));
    if (viewer.admitted) joins[protocol]++;
    if (random.below(4) > 0 && viewer.admitted) await viewer.sayGoodbye();
    viewer.close();
    await pause;
  }
}

async function allReceive(longLived, distant, after) {
  const began = performance.now();
  const before = longLived.map(({ tally }) => tally.packets);
  distant.packets.length = 0;
  const waiting = () => [
    ...longLived.filter(({ tally }, at) => tally.packets < before[at] + 10).map(({ name }) => name),
    ...(distant.packets.length < 10 ? ["the destination"] : []),
  ];
  await until(
    () => waiting().length === 0,
    () => `${waiting().join(", ")} after "${after}"`,
    RECOVERY_TIMEOUT_MS,
  );
  return performance.now() - began;
}

async function churn({ daemon, distant, faults }, longLived, seconds, seed) {
  const random = seeded(seed);
  const deadline = performance.now() + 1000 * seconds;
  let isOver = false;
  const breakThings = async () => {
    do {
      for (const [name, fault] of random.shuffled(Object.entries(faults))) {
        await fault();
        recoveries.set(name, [...(recoveries.get(name) ?? []), await allReceive(longLived, distant, name)]);
        for (const { name: viewer, stream, tally } of longLived) {
          assert.ok(stream !== "steady" || tally.gaps === 0, `the ${viewer} lost packets during "${name}"`);
        }
        await Bun.sleep(random.below(1500));
      }
    } while (performance.now() < deadline);
    isOver = true;
  };
  const visitors = Array.from({ length: VISITORS }, (_, index) =>
    visit(daemon, seeded(seed + 1 + index), () => isOver),
  );
  await Promise.all([breakThings(), ...visitors]);
}

/** The steady stream has been recorded all along, and its files must hold every frame. */
async function checkRecording({ daemon, data }) {
  await data.stop();
  await daemon.stopRecording((await daemon.loopWith()).id);
  const all = [];
  for (let before = ""; before !== null; ) {
    const page = await daemon.recordings(`?limit=1000${before && `&before=${before}`}`);
    all.push(...page.recordings);
    before = page.next;
  }
  const parts = all.filter(({ loop }) => loop).reverse();
  const paths = parts.flatMap(daemon.pathsOf);
  const seconds = (endOf(parts.at(-1)) - Date.parse(parts[0].started)) / 1000;
  let frames = 0;
  for (const path of paths) frames += await framesOf(path);
  console.log(`Recorded: ${seconds} s in ${parts.length} recordings of ${paths.length} files, with ${frames} frames`);
  for (const { state, error } of parts) assert.deepEqual([state, error], ["finished", null]);
  assert.equal(frames, Math.round(30 * seconds), "the loop lost or doubled frames");
  data.checkRecorded(daemon, parts);
}

async function soak() {
  const rig = await buildRig();
  const { daemon } = rig;
  const endOfLog = ({ stderr }) => stderr.split("\n").slice(-LOG_LINES).join("\n");
  lastWords = () => `The end of the daemon's log:\n${endOfLog(daemon)}\nThe looper's:\n${endOfLog(rig.looper.daemon)}`;
  const longLived = [];
  for (const stream of STREAMS) {
    for (const protocol of Object.keys(PROTOCOLS)) longLived.push(await watch(daemon, stream, protocol));
  }
  const ids = async () => (await daemon.sessions()).map(({ id }) => id);
  const firstIds = await ids();
  const stopKeepingAlive = eachSecond(() => longLived.map((viewer) => viewer.keepAlive()));

  const processes = await longLivedProcesses(rig);
  const endMemory = followMemory(processes, SECONDS);

  await churn(rig, longLived, SECONDS / 10, SEED);
  const heldAtFirst = await atRest(daemon, processes, longLived.length);
  await churn(rig, longLived, SECONDS - SECONDS / 10, SEED + 100);
  const heldAtLast = await atRest(daemon, processes, longLived.length);
  const memory = endMemory();
  const baseline = { ...heldAtFirst, ...memory.baseline };
  const final = { ...heldAtLast, ...memory.final };

  const steady = longLived.filter(({ stream }) => stream === "steady");
  console.log(`Joins: ${Object.values(joins).reduce((sum, count) => sum + count)}`, joins);
  console.table(
    Array.from(recoveries, ([fault, waits]) => ({
      fault,
      times: waits.length,
      "slowest recovery, ms": Math.round(Math.max(...waits)),
    })),
  );
  console.table(steady.map(({ name, tally: { last, ...counts } }) => ({ name, ...counts })));
  console.table(
    Object.fromEntries(Object.keys(final).map((key) => [key, { baseline: baseline[key], final: final[key] }])),
  );
  console.table(memory.curve);
  for (const { name, tally } of steady) {
    assert.equal(tally.gaps, 0, `the ${name} lost packets`);
    assert.equal(tally.timestampJumps, 0, `the ${name} saw its timestamps jump`);
    // WebRTC and live.mp4 have timestamps of their own, which have to go on smoothly where the stream's own wrap.
    assert.ok(tally.timestampWraps > 0 || /^(webrtc|mp4)/.test(name), `the ${name} saw no timestamp wrap`);
  }
  const dropped = (await daemon.sessions())
    .filter(({ stream }) => stream === "steady")
    .map((each) => each.dropped_frames);
  assert.deepEqual(
    dropped,
    steady.map(() => 0),
    "frames of the steady stream were skipped",
  );
  assert.deepEqual(await ids(), firstIds, "a long-lived viewer lost its session");
  assert.equal((await daemon.stream()).restarts, 0, "the steady stream restarted");
  const [push] = (await daemon.stream()).pushes;
  assert.deepEqual([push.state, push.reconnects, push.dropped_frames], ["live", 0, 0], "the steady push was disturbed");
  await rig.looper.check();
  await checkRecording(rig);
  for (const [key, value] of Object.entries(final)) {
    assert.ok(value <= baseline[key] + (key.endsWith("MB") ? MAX_GROWTH_MB : 0), `${key} grew to ${value}`);
  }
  assert.doesNotMatch(daemon.stderr, /a bug|a request failed/);
  stopKeepingAlive();
  rig.stopPolling();
  daemon.kill("SIGTERM");
  assert.equal(await daemon.exited, 0);
}

console.log(`SOAK_SEED=${SEED} SOAK_SECONDS=${SECONDS}`);
async function finish(error) {
  if (error)
    console.error(`The soak failed: ${String(error.message).replaceAll("\n", " ")}\n`, error, `\n${lastWords()}`);
  else console.log("The soak passed.");
  await cleanUp();
  process.exit(error ? 1 : 0);
}
process.once("unhandledRejection", finish);
await soak().then(finish, finish);
