/** Large key frames, sent to a stock `udpsrc` with its default buffer. */
import { readFileSync } from "node:fs";
import { startDaemon, X264 } from "../tests/support/daemon";
import { freePort } from "../tests/support/network";
import { printed } from "../tests/support/output";
import { NOISE } from "../tests/support/players";
import { start } from "../tests/support/processes";
import { multiudpsink } from "./peers";
import { table, target, trial } from "./report";

const VIDEO = NOISE.replace("width=320,height=240,framerate=30/1", "width=800,height=600,framerate=2/1");
const PIPELINE = `${VIDEO} ! ${X264} pass=quant quantizer=10 key-int-max=1 ! rtph264pay name=stream`;
const DURATION_MS = 10_000;

/** The namespace's own counters. */
function udpCounts() {
  const [names, values] = readFileSync("/proc/net/snmp", "ascii")
    .match(/^Udp: .*/gm)
    .map((line) => line.split(" "));
  return ["InDatagrams", "RcvbufErrors"].map((name) => Number(values[names.indexOf(name)]));
}

async function lossFrom(send) {
  const port = freePort();
  const player = `udpsrc port=${port} ! application/x-rtp,encoding-name=H264 ! rtpjitterbuffer ! rtph264depay ! fakesink`;
  await printed(start(["gst-launch-1.0", ...player.split(" ")]), "PLAYING");
  const before = udpCounts();
  await send(port);
  await Bun.sleep(DURATION_MS);
  const [received, lost] = udpCounts().map((count, index) => count - before[index]);
  return { lost, sent: received + lost };
}

export async function pacing() {
  const own = await trial(() =>
    lossFrom(async (port) => (await startDaemon({ main: { pipeline: PIPELINE } })).join(port)),
  );
  const sink = await trial(() => lossFrom((port) => multiudpsink(PIPELINE, [port])));
  const cells = [own, sink].map(({ lost, sent }) => `${lost} of ${sent}`);
  table(
    ["Key frames of over 500 KB", "ros3d-stream", "multiudpsink"],
    [["Packets that a stock udpsrc loses", ...cells]],
  );
  const ratio = own.lost === 0 ? 0 : own.lost / own.sent / (Math.max(sink.lost, 1) / sink.sent);
  target("Large key frames: loss against multiudpsink", ratio, { most: 0.01 });
}
