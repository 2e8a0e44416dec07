/** How long a viewer waits for a picture. */
import { CAMERA, startDaemon, X264 } from "../tests/support/daemon";
import { until } from "../tests/support/processes";
import { receiver } from "../tests/support/receiver";
import { rtspClient } from "../tests/support/rtsp";
import { examplePipeline, film, hasMediaMtx, mediaMtx, multiudpsink, playing } from "./peers";
import { figure, median, table, target, trial } from "./report";

const FILM = { megabits: 2, size: "640x360", gop: 300 };
const LIVE = `${CAMERA} ! ${X264} ! rtph264pay name=stream`;
/** The joins spread over a whole group of pictures, each beyond the reach of the previous one's key-frame request. */
const JOINS = 9;
const APART_MS = 1170;

/** When the first key frame that begins after `since` is whole. */
export async function keyFrameAt({ packets }, since) {
  const whole = () => {
    const key = packets.findIndex(({ at, nals }) => at >= since && nals.includes(5));
    return key >= 0 && packets.slice(key).find(({ marker }) => marker);
  };
  return (await until(whole, "a key frame", 30_000)).at;
}

/** When a frame first reaches the joiner no later than 20 ms after it reaches a steady viewer. */
async function liveAt({ packets }, steady) {
  const caughtUp = () => {
    const arrivals = new Map(steady.packets.map(({ sequence, at }) => [sequence, at]));
    return packets.find(({ marker, sequence, at }) => marker && at - arrivals.get(sequence) < 20);
  };
  await Bun.sleep(APART_MS);
  return (await until(caughtUp, "the joiner to be live", 30_000)).at;
}

/** `join` gives the packets that a viewer who joins now gets. */
async function spread(join) {
  const joins = [];
  for (let count = 0; count < JOINS; count++) {
    await Bun.sleep(APART_MS);
    const since = performance.now();
    joins.push({ since, viewer: await join() });
  }
  return joins;
}

async function medianWait(joins, timeOf) {
  const waits = [];
  for (const { viewer, since } of joins) waits.push((await timeOf(viewer, since)) - since);
  return median(waits);
}

async function lateJoins(pipeline) {
  const daemon = await startDaemon({ main: { pipeline } });
  const steady = await receiver();
  await daemon.join(steady.port);
  await steady.more();
  const joins = await spread(async () => {
    const viewer = await receiver();
    await daemon.join(viewer.port);
    return viewer;
  });
  return {
    keyFrame: await medianWait(joins, keyFrameAt),
    live: await medianWait(joins, (viewer) => liveAt(viewer, steady)),
  };
}

/** A client that is added to a multiudpsink gets what its other clients get from then on. */
async function lateJoinsOfSink(pipeline) {
  const steady = await receiver();
  multiudpsink(pipeline, [steady.port]);
  await steady.more();
  return medianWait(await spread(() => steady), keyFrameAt);
}

async function lateJoinsOfMediaMtx() {
  const server = await mediaMtx(await film(FILM));
  const join = async () => {
    const viewer = await receiver();
    await (await rtspClient(server)).play(viewer.port);
    return viewer;
  };
  return medianWait(await spread(join), keyFrameAt);
}

async function medianOfTrials(measure) {
  const results = [];
  while (results.length < 7) results.push(await trial(measure));
  return median(results);
}

async function waitAfter(action, viewer) {
  const since = performance.now();
  await action();
  return (await keyFrameAt(viewer, since)) - since;
}

export async function joining() {
  const sources = [
    ["live zerolatency encoder", LIVE, 50],
    ["plain x264enc", `${CAMERA} ! x264enc ! rtph264pay name=stream`, 15],
    ["file with a 10 s GOP", playing(await film(FILM)), 15],
  ];
  const rows = [];
  for (const [name, pipeline, least] of sources) {
    const own = await trial(() => lateJoins(pipeline));
    const sink = await trial(() => lateJoinsOfSink(pipeline));
    const mtx = hasMediaMtx && pipeline.startsWith("filesrc") ? await trial(lateJoinsOfMediaMtx) : undefined;
    rows.push([`Late join, ${name}`, ...[own.keyFrame, own.live, sink, mtx].map((wait) => figure(wait, " ms"))]);
    target(`Late join, ${name}: sooner than multiudpsink`, sink / own.keyFrame, { least });
  }
  const cold = await medianOfTrials(async () => {
    const daemon = await startDaemon({ main: { pipeline: LIVE } });
    const viewer = await receiver();
    return waitAfter(() => daemon.join(viewer.port), viewer);
  });
  const launched = await medianOfTrials(async () => {
    const viewer = await receiver();
    return waitAfter(() => multiudpsink(LIVE, [viewer.port]), viewer);
  });
  const restart = await medianOfTrials(async () => {
    const daemon = await startDaemon({ main: { pipeline: examplePipeline() } });
    const viewer = await receiver();
    await daemon.join(viewer.port);
    await viewer.moreFrames(10);
    const [worker] = daemon.workers();
    return waitAfter(() => process.kill(worker, "SIGKILL"), viewer);
  });
  rows.push(["Cold start", figure(cold, " ms"), "–", figure(launched, " ms"), "–"]);
  rows.push(["Killed worker", figure(restart, " ms"), "–", "–", "–"]);
  table(["Median wait", "To a picture", "Until live", "multiudpsink", "MediaMTX"], rows);
  target("Cold /start against starting gst-launch", cold / launched, { most: 3 });
  target("Killed worker against starting gst-launch", restart / launched, { most: 10 });
}
