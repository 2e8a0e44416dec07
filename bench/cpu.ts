/** CPU per delivered packet. */
import { startDaemon } from "../tests/support/daemon";
import { start } from "../tests/support/processes";
import { cpuOf } from "../tests/support/usage";
import { FILM, film, hasMediaMtx, mediaMtx, multiudpsink, NOISY_FILM, playing, SLICED_FILM } from "./peers";
import { figure, median, table, target, trial } from "./report";
import { programOf, rtspOverTcp, rtspOverUdp, udpViewers } from "./viewers";

const WARM_UP_MS = 10_000;
const WINDOW_MS = 3000;
const WINDOWS = 5;
/** Of every sender here. */
const PACKET_BYTES = 1400;

async function measure({ pid }, viewers, warmUpMs = WARM_UP_MS) {
  await Bun.sleep(warmUpMs);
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

const ours = async (clip = FILM) => startDaemon({ main: { pipeline: playing(await film(clip)), max_clients: 1000 } });

async function overRtsp(startServer, join, count) {
  const server = await startServer();
  return measure(server, await join(server, count));
}

const peerOverRtsp = (join, count, clip = FILM) =>
  hasMediaMtx ? trial(() => overRtsp(async () => mediaMtx(await film(clip)), join, count)) : {};

function cell({ cost, lost, packets }) {
  if (!cost) return "–";
  const loss = lost > 0 ? `, loses ${figure((100 * lost) / (packets + lost), "%")}` : "";
  return `${figure(cost, " µs")}${loss}`;
}

const share = ({ cores }) => figure(100 * cores, "%");

async function overUdp(clip, count) {
  const own = await trial(async () => {
    const daemon = await ours(clip);
    const viewers = await udpViewers(count);
    for (const port of viewers.ports) await daemon.join(port);
    return measure(daemon, viewers);
  });
  const sink = await trial(async () => {
    const viewers = await udpViewers(count);
    return measure(multiudpsink(playing(await film(clip)), viewers.ports), viewers);
  });
  const floor = await trial(async () => {
    const viewers = await udpViewers(count);
    // As many packets as we send, in as many slices, each of which ends in half a packet.
    const { slices = 1 } = clip;
    const sliceBytes = PACKET_BYTES * (Math.round((1000 * own.rate) / count / 30 / slices) - 0.5);
    const command = [await programOf("floor"), viewers.ports[0], count, sliceBytes, slices];
    return measure(start(command.map(String)), viewers, 1000);
  });
  return { own, sink, floor, mtx: await peerOverRtsp(rtspOverUdp, count, clip) };
}

export async function udpCpu() {
  const rows = new Map();
  for (const count of [1, 10, 100, 400]) rows.set(count, await overUdp(FILM, count));
  for (const count of [1, 100]) rows.set(`${count}, sliced`, await overUdp(SLICED_FILM, count));
  const noisy = await overUdp(NOISY_FILM, 1);
  rows.set("1, noisy", noisy);
  table(
    ["Clients: CPU per packet", "ros3d-stream", "multiudpsink", "MediaMTX", "Floor"],
    Array.from(rows, ([count, { own, sink, mtx, floor }]) => [count, ...[own, sink, mtx, floor].map(cell)]),
  );
  table(
    ["Clients: share of a core", "ros3d-stream", "multiudpsink", "MediaMTX", "Floor"],
    Array.from(rows, ([count, { own, sink, mtx, floor }]) => [count, ...[own, sink, mtx, floor].map(share)]),
  );
  for (const clip of ["", ", sliced"]) {
    const [one, hundred] = [1, 100].map((count) => rows.get(clip ? count + clip : count));
    target(`1 client${clip}: CPU against multiudpsink`, one.own.cost / one.sink.cost, { most: 1.3 });
    target(`100 clients${clip}: CPU against the floor`, hundred.own.cost / hundred.floor.cost, { most: 1.2 });
  }
  target("1 client, noisy: CPU against multiudpsink", noisy.own.cost / noisy.sink.cost, { most: 1.5 });
  const [hundred, most] = [100, 400].map((count) => rows.get(count));
  target("100 clients: less CPU than multiudpsink", hundred.sink.cost / hundred.own.cost, { least: 3 });
  target("100 clients: less CPU than MediaMTX", hundred.mtx.cost / hundred.own.cost, { least: 6 });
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
    rows.push([name, cell(own), cell(mtx), share(own), share(mtx)]);
    target(`100 RTSP readers over ${name}: less CPU than MediaMTX`, mtx.cost / own.cost, { least });
  }
  table(["100 RTSP readers over", "ros3d-stream", "MediaMTX", "Share of a core: ours", "MediaMTX's"], rows);
}
