import { expect, test } from "bun:test";
import { afterTest } from "../support/cleanup";
import { startDaemon, X264 } from "../support/daemon";
import { printed } from "../support/output";
import { NOISE, TONE } from "../support/players";
import { BINARY, start, until } from "../support/processes";
import { LINKS, radioHost } from "../support/radio";
import { killFamily } from "../support/usage";
import { chromiumAt, watch } from "../support/whep-viewer";

const VIDEO = `${NOISE} ! ${X264} bitrate=1000 key-int-max=300 ! rtph264pay name=pay0`;
const CLEAN = { roundTripMs: LINKS.Far.roundTripMs };

/** How long the browser has held the next frames back, on average, in milliseconds. */
async function heldMs(viewer) {
  const [before, after] = [await viewer.stats(), await viewer.sees(30)];
  const growthOf = (figure) => after[figure] - before[figure];
  return (1000 * growthOf("jitterBufferDelay")) / growthOf("jitterBufferEmittedCount");
}

function isHeld(viewer, fits) {
  let held;
  const check = async () => {
    held = await heldMs(viewer);
    return fits(held);
  };
  return until(check, () => `another delay than ${held} ms`, 40_000);
}

async function across(pipeline) {
  const host = await radioHost(CLEAN);
  const daemon = await startDaemon({ main: { pipeline } });
  return { host, daemon, tab: await chromiumAt(`http://${host.gateway}:${daemon.port}`, host) };
}

test("a browser learns the round trip, and holds frames back for as long as the link loses packets", async () => {
  const { host, tab } = await across(VIDEO);
  const viewer = await watch(tab);
  const { sender } = await until(async () => {
    const stats = await viewer.stats();
    return stats.sender?.roundTripTime && stats;
  }, "a round trip");
  expect(1000 * sender.roundTripTime).toBeWithin(CLEAN.roundTripMs - 5, 1000);
  await isHeld(viewer, (held) => held < 40);
  await host.tune(LINKS.Far);
  await isHeld(viewer, (held) => held > 200);
  await host.tune(CLEAN);
  await isHeld(viewer, (held) => held < 40);
}, 120_000);

test("delay=lowest stays without a delay beside a viewer that gets one, also with audio", async () => {
  const { host, daemon, tab } = await across(`${VIDEO} ${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97`);
  const [auto, lowest] = [await watch(tab), await watch(tab, "stream?delay=lowest")];
  await lowest.sees();
  await host.tune({ ...CLEAN, lossPercent: 1 });
  await isHeld(auto, (held) => held > 200);
  await until(async () => (await daemon.sessions()).every(({ resent_packets }) => resent_packets > 5), "resends");
  await isHeld(lowest, (held) => held < 120);
  await expect(watch(tab, "stream?delay=soon")).rejects.toThrow(/400.*delay/);
}, 120_000);

test.each([
  [30, 200, 300],
  [160, 480, 700],
])("with a round trip of %d ms, play has a buffer of %d ms", async (roundTripMs, least, most) => {
  const host = await radioHost({ roundTripMs });
  const { port } = await startDaemon({ main: { pipeline: VIDEO } });
  const player = start(host.inside([BINARY, "play", `${host.gateway}:${port}`, "--sink", "fakesink"]));
  afterTest(() => killFamily(player.pid));
  await printed(player, "playing");
  expect(Number(player.stderr.match(/a buffer of (\d+) ms/)[1])).toBeWithin(least, most + 1);
});

test.each([
  ["auto", { "rendition.low": { height: 120, bitrate: 300 } }, {}],
  ["adaptive_bitrate", {}, { adaptive_bitrate: "200-2000" }],
])(
  "on a mobile link whose rate swings, %s follows it down and up",
  async (_, sections, keys) => {
    const swing = (kilobits) => host.tune({ ...LINKS.Mobile, kilobits });
    const host = await radioHost({ roundTripMs: LINKS.Mobile.roundTripMs });
    const pipeline = VIDEO.replace("bitrate=1000", "bitrate=2000 vbv-buf-capacity=100");
    const daemon = await startDaemon({ main: { pipeline, ...keys }, ...sections });
    const viewer = await watch(
      await chromiumAt(`http://${host.gateway}:${daemon.port}`, host),
      "stream?rendition=auto",
    );
    await viewer.sees();
    let seen;
    /** Waits until it decodes at nearly the camera's rate, with a bitrate that fits. */
    const playsAt = (fits) => {
      const check = async () => {
        const [before, after] = [await viewer.stats(), await viewer.sees(60)];
        const perMs = (figure) => (after[figure] - before[figure]) / (after.timestamp - before.timestamp);
        seen = { kilobits: 8 * perMs("bytesReceived"), fps: 1000 * perMs("framesDecoded") };
        return fits(seen.kilobits) && seen.fps > 24;
      };
      return until(check, () => `another rate than ${JSON.stringify(seen)}`, 60_000);
    };
    await swing(5000);
    await playsAt((kilobits) => kilobits > 1500);
    await swing(800);
    await playsAt((kilobits) => kilobits < 700);
    await swing(5000);
    await playsAt((kilobits) => kilobits > 1500);
    expect(await daemon.sessions()).toMatchObject([{ number: 1, rendition: "main" }]);
  },
  180_000,
);
