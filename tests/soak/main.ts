/**
 * Viewers come and go while things break, for SOAK_SECONDS and at least until every fault has happened once.
 * SOAK_SEED repeats a run's choices. It exits with 1 at the first promise that is not kept.
 */
import assert from "node:assert/strict";
import { cleanUp } from "../support/cleanup";
import { framesOf } from "../support/footage";
import { until } from "../support/processes";
import { processNamed } from "../support/recording";
import { descriptorsOf, memoryOf } from "../support/usage";
import { seeded } from "./random";
import { buildRig, KEEPALIVE_S, STREAMS } from "./rig";
import { PROTOCOLS, watch } from "./viewers";

const SECONDS = Number(process.env.SOAK_SECONDS ?? 1800);
const SEED = Number(process.env.SOAK_SEED ?? Date.now() % 2 ** 31);
const VISITORS = 20;
const JOINS_A_SECOND = 9;
/** How long after a fault is over a viewer may still be without packets, in milliseconds. */
const RECOVERY_TIMEOUT_MS = 8000;
/** What the daemon, the steady worker and its recorder may each grow by, in MB. Their heaps and compiled code settle slowly. */
const MAX_GROWTH_MB = 16;

const joins = Object.fromEntries(Object.keys(PROTOCOLS).map((protocol) => [protocol, 0]));
const recoveries = new Map();

/** One visitor after another. One in four leaves without a word. */
async function visit(daemon, random, isOver) {
  while (!isOver()) {
    const pause = Bun.sleep(random.below((2000 * VISITORS) / JOINS_A_SECOND));
    const stream = random.pick(["steady", ...STREAMS]);
    const protocol = random.pick(Object.keys(PROTOCOLS));
    const viewer = await watch(daemon, stream, protocol);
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

/** What is held once only the long-lived viewers are left. Each figure is a median over seconds, as the film restarts. */
async function atRest({ daemon, steadyWorker }, longLived) {
  const alone = async () => (await daemon.sessions()).length === longLived.length;
  await until(alone, "abandoned sessions to expire", 20_000 + 1250 * KEEPALIVE_S);
  const worker = await steadyWorker();
  const recorder = processNamed(daemon, "ros3d-recorder");
  const samples = [];
  for (; samples.length < 20; await Bun.sleep(250)) {
    const connections = (await Bun.$`ss -Htn state established sport = ${daemon.port}`.text()).split("\n").length - 1;
    samples.push({
      "daemon descriptors": descriptorsOf(daemon.pid) - connections,
      "worker descriptors": descriptorsOf(worker),
      "recorder descriptors": descriptorsOf(recorder),
      processes: 1 + daemon.workers().length,
      "daemon MB": Math.round(memoryOf([daemon.pid], "Anonymous")),
      "worker MB": Math.round(memoryOf([worker], "Anonymous")),
      "recorder MB": Math.round(memoryOf([recorder], "Anonymous")),
    });
  }
  const middle = (key) => samples.map((sample) => sample[key]).sort((a, b) => a - b)[samples.length / 2];
  return Object.fromEntries(Object.keys(samples[0]).map((key) => [key, middle(key)]));
}

/** The steady stream has been recorded all along, and its files must hold every frame. */
async function checkRecording({ daemon }) {
  const [{ id }] = (await daemon.recordings()).in_progress;
  const recording = await daemon.stopRecording(id);
  let frames = 0;
  for (const path of daemon.pathsOf(recording)) frames += await framesOf(path);
  console.log(`Recorded: ${recording.duration} s in ${recording.files.length} files, with ${frames} frames`);
  assert.deepEqual([recording.state, recording.error], ["finished", null]);
  assert.equal(frames, Math.round(30 * recording.duration), "the recording lost or doubled frames");
}

async function soak() {
  const rig = await buildRig();
  const { daemon } = rig;
  const longLived = [];
  for (const stream of STREAMS) {
    for (const protocol of Object.keys(PROTOCOLS)) longLived.push(await watch(daemon, stream, protocol));
  }
  const ids = async () => (await daemon.sessions()).map(({ id }) => id);
  const firstIds = await ids();
  setInterval(() => longLived.map((viewer) => viewer.keepAlive()), 1000);

  await churn(rig, longLived, SECONDS / 10, SEED);
  const baseline = await atRest(rig, longLived);
  await churn(rig, longLived, SECONDS - SECONDS / 10, SEED + 100);
  const final = await atRest(rig, longLived);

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
  console.table({ baseline, final });
  for (const { name, tally } of steady) {
    assert.equal(tally.gaps, 0, `the ${name} lost packets`);
    assert.ok(tally.timestampWraps > 0, `the ${name} saw no timestamp wrap`);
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
  for (const [key, value] of Object.entries(final)) {
    assert.ok(value <= baseline[key] + (key.endsWith("MB") ? MAX_GROWTH_MB : 0), `${key} grew to ${value}`);
  }
  await checkRecording(rig);
  assert.doesNotMatch(daemon.stderr, /a bug|a request failed/);
  daemon.kill("SIGTERM");
  assert.equal(await daemon.exited, 0);
}

console.log(`SOAK_SEED=${SEED} SOAK_SECONDS=${SECONDS}`);
async function finish(error) {
  if (error) console.error(error);
  else console.log("The soak passed.");
  await cleanUp();
  process.exit(error ? 1 : 0);
}
process.once("unhandledRejection", finish);
await soak().then(finish, finish);
