/** How many frames a stock rtspsrc decodes without a flaw, over a link that loses packets. */
import { startDaemon } from "../tests/support/daemon";
import { loseAtRandom } from "../tests/support/links";
import { otherHost } from "../tests/support/network";
import { must, start } from "../tests/support/processes";
import { film, hasMediaMtx, mediaMtx, playing } from "./peers";
import { figure, table, target, trial } from "./report";

const FILM = { megabits: 3, size: "640x360", gop: 30 };
const LOSS_PERCENT = 5;
const WARM_UP_MS = 3000;
const WINDOW_MS = 30_000;
const CHECKSUMS = "avdec_h264 max-threads=1 ! checksumsink sync=false";

const checksumsIn = (text) => text.match(/\b[\da-f]{40}$/gm) ?? [];

/** In percent of the frames that were sent. */
async function intactFrames(server, { bufferMs, bothWays }, originals) {
  const host = await otherHost();
  await loseAtRandom(host, LOSS_PERCENT, { bothWays });
  const source = `rtspsrc location=rtsp://${host.gateway}:${server.rtspPort}/stream protocols=udp latency=${bufferMs}`;
  const player = start(host.inside(`stdbuf -oL gst-launch-1.0 ${source} ! rtph264depay ! ${CHECKSUMS}`.split(" ")));
  await Bun.sleep(WARM_UP_MS);
  const from = player.stdout.length;
  await Bun.sleep(WINDOW_MS);
  // By their places in the film, since the frames of a moment come a little early or late.
  const places = checksumsIn(player.stdout.slice(from)).flatMap((checksum) => originals.get(checksum) ?? []);
  const sent = Math.max((30 * WINDOW_MS) / 1000 - 8, places.at(-1) - places[0] + 1 || 0);
  return (100 * new Set(places).size) / sent;
}

export async function repair() {
  const file = await film(FILM);
  const decoded = await must(`gst-launch-1.0 filesrc location=${file} ! qtdemux ! h264parse ! ${CHECKSUMS}`.split(" "));
  const originals = new Map(checksumsIn(decoded).map((checksum, place) => [checksum, place]));
  const rows = [];
  for (const { least, ...link } of [
    { bufferMs: 200, least: 99 },
    { bufferMs: 80, least: 90 },
    { bufferMs: 200, bothWays: true },
    { bufferMs: 80, bothWays: true },
  ]) {
    const own = await trial(async () =>
      intactFrames(await startDaemon({ main: { pipeline: playing(file) } }), link, originals),
    );
    const peer =
      hasMediaMtx && least ? await trial(async () => intactFrames(await mediaMtx(file), link, originals)) : undefined;
    rows.push([
      `${link.bufferMs} ms${link.bothWays ? ", and loss on the way back too" : ""}`,
      figure(own, "%"),
      figure(peer, "%"),
    ]);
    if (least)
      target(`Intact frames in rtspsrc at ${LOSS_PERCENT}% loss, ${link.bufferMs} ms buffer`, own, { least }, "%");
  }
  table([`Intact frames at ${LOSS_PERCENT}% loss, with a buffer of`, "ros3d-stream", "MediaMTX"], rows);
}
