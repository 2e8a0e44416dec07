/** CPU per delivered packet. */
import { startDaemon } from "../tests/support/daemon";
import { cpuOf } from "../tests/support/usage";
import { FILM, film, hasMediaMtx, mediaMtx, multiudpsink, playing } from "./peers";
import { figure, median, table, target, trial } from "./report";
import { rtspOverTcp, rtspOverUdp, udpViewers } from "./viewers";

const WARM_UP_MS = 10_000;
const WINDOW_MS = 3000;
const WINDOWS = 5;

async function measure({ pid }, viewers) {
  await Bun.sleep(WARM_UP_MS);
  await viewers.take();
  const windows = [];
  for (let cpu = cpuOf(pid), time = performance.now(); windows.length < WINDOWS; ) {
    await Bun.sleep(WINDOW_MS);
    const { packets, lost } = await viewers.take();
    const spent = cpuOf(pid) - cpu;
    const elapsed = performance.now() - time;
    windows.push({
      packets,
      lost,
      cost: (1e6 * spent) / packets,
      cores: (1000 * spent) / elapsed,
      rate: packets / elapsed,
    });
    cpu += spent;
    time += elapsed;
  }
  const total = (key) => windows.reduce((sum, window) => sum + window[key], 0);
  if (total("packets") === 0) throw new Error("no packet came");
  const [cost, cores, rate] = ["cost", "cores", "rate"].map((key) => median(windows.map((window) => window[key])));
  return { cost, cores, rate, lost: total("lost"), packets: total("packets") };
}

const ours = async () => startDaemon({ main: { pipeline: playing(await film(FILM)), max_clients: 1000 } });

async function overRtsp(startServer, join, count) {
  const server = await startServer();
  return measure(server, await join(server, count));
}

const peerOverRtsp = (join, count) =>
  hasMediaMtx ? trial(() => overRtsp(async () => mediaMtx(await film(FILM)), join, count)) : {};

const cell = ({ cost, cores, lost, packets }) =>
  cost ? `${figure(cost, " µs")}, ${figure(100 * cores, "%")}, ${lost} of ${packets + lost} lost` : "–";

export async function udpCpu() {
  const rows = new Map();
  for (const count of [1, 10, 100, 400]) {
    const own = await trial(async () => {
      const daemon = await ours();
      const viewers = await udpViewers(count);
      for (const port of viewers.ports) await daemon.join(port);
      return measure(daemon, viewers);
    });
    const sink = await trial(async () => {
      const viewers = await udpViewers(count);
      return measure(multiudpsink(playing(await film(FILM)), viewers.ports), viewers);
    });
    rows.set(count, { own, sink, mtx: await peerOverRtsp(rtspOverUdp, count) });
  }
  table(
    ["Clients: CPU per packet, share of a core, loss", "ros3d-stream", "multiudpsink", "MediaMTX"],
    Array.from(rows, ([count, { own, sink, mtx }]) => [count, ...[own, sink, mtx].map(cell)]),
  );
  const [one, hundred, most] = [1, 100, 400].map((count) => rows.get(count));
  target("100 clients: less CPU than multiudpsink", hundred.sink.cost / hundred.own.cost, { least: 3 });
  target("100 clients: less CPU than MediaMTX", hundred.mtx.cost / hundred.own.cost, { least: 6 });
  target("1 client: CPU against multiudpsink", one.own.cost / one.sink.cost, { most: 1.5 });
  target("400 clients: less CPU than multiudpsink", most.sink.cost / most.own.cost, { least: 3 });
  target("400 clients: packets delivered against multiudpsink", most.own.rate / most.sink.rate, { least: 0.99 });
}

export async function rtspCpu() {
  const rows = [];
  for (const [name, join, least] of [
    ["UDP", rtspOverUdp, 4],
    ["TCP", rtspOverTcp, 1],
  ]) {
    const own = await trial(() => overRtsp(ours, join, 100));
    const mtx = await peerOverRtsp(join, 100);
    rows.push([name, cell(own), cell(mtx)]);
    target(`100 RTSP readers over ${name}: less CPU than MediaMTX`, mtx.cost / own.cost, { least });
  }
  table(["100 RTSP readers over", "ros3d-stream", "MediaMTX"], rows);
}
