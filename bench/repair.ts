/** How many frames are decoded without a flaw behind a radio, by players that ask for lost packets. */
import { startDaemon } from "../tests/support/daemon";
import { freePort } from "../tests/support/network";
import { BINARY, must, start } from "../tests/support/processes";
import { LINKS, radioHost } from "../tests/support/radio";
import { film, hasMediaMtx, mediaMtx, playing } from "./peers";
import { figure, table, target, trial } from "./report";

const FILM = { megabits: 3, size: "640x360", gop: 30, seconds: 90 };
const WARM_UP_MS = 5000;
const WINDOW_MS = 60_000;
const CHECKSUMS = "checksumsink sync=false";
const DECODED = `avdec_h264 max-threads=1 ! ${CHECKSUMS}`;

const checksumsIn = (text) => text.match(/\b[\da-f]{40}$/gm) ?? [];
const launch = (description) => `gst-launch-1.0 ${description}`.split(" ");
const ours = (file) => startDaemon({ main: { pipeline: playing(file) } });

function rtspsrc({ rtspPort }, { gateway }, bufferMs) {
  const source = `rtspsrc location=rtsp://${gateway}:${rtspPort}/stream protocols=udp latency=${bufferMs}`;
  return launch(`${source} ! rtph264depay ! ${DECODED}`);
}

/** Each starts its server, and returns the player's command. `play` chooses its own buffer. */
const PLAYERS = {
  rtspsrc: async (file, ...rest) => rtspsrc(await ours(file), ...rest),
  play: async (file, { gateway }) => [BINARY, "play", `${gateway}:${(await ours(file)).port}`, "--sink", CHECKSUMS],
  "GStreamer's SRT": (file, { gateway }, bufferMs) => {
    const uri = `srt://${gateway}:${freePort()}?latency=${bufferMs}`;
    const frames = `filesrc location=${file} ! qtdemux ! h264parse ! identity sync=true`;
    start(launch(`${frames} ! mpegtsmux alignment=7 ! srtsink uri=${uri}&mode=listener sync=false`));
    return launch(`srtsrc uri=${uri} ! tsdemux ! h264parse ! ${DECODED}`);
  },
  ...(hasMediaMtx && { "rtspsrc from MediaMTX": async (file, ...rest) => rtspsrc(await mediaMtx(file), ...rest) }),
};

/** In percent of the frames that were sent. The fades begin once it plays. */
async function intactFrames(startPlayer, link, originals) {
  const host = await radioHost({ roundTripMs: link.roundTripMs });
  const player = start(host.inside(["stdbuf", "-oL", ...(await startPlayer(host))]));
  await Bun.sleep(WARM_UP_MS);
  await host.tune(link);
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
  const decoded = await must(launch(`filesrc location=${file} ! qtdemux ! h264parse ! ${DECODED}`));
  const originals = new Map(checksumsIn(decoded).map((checksum, place) => [checksum, place]));
  const rows = [];
  for (const [name, link] of Object.entries(LINKS)) {
    const bufferMs = Math.max(200, 3 * link.roundTripMs);
    const measure = (player) => intactFrames((host) => player(file, host, bufferMs), link, originals);
    const shares = await trial(() => Promise.all(Object.values(PLAYERS).map(measure)));
    rows.push([`${name}, ${bufferMs} ms`, ...shares.map((share) => figure(share, "%"))]);
    for (const [at, player] of ["rtspsrc", "play"].entries())
      target(`Intact frames in ${player} on ${name}`, shares[at], { least: 99 }, "%");
  }
  table(["Intact frames, with a buffer of", ...Object.keys(PLAYERS)], rows);
}
