/** `rendition=auto`, on links that narrow and widen. */
import { expect, test } from "bun:test";
import { mp4Plays, playback } from "../support/browser";
import { startDaemon, X264 } from "../support/daemon";
import { hostBehindRouter, throttle } from "../support/links";
import { otherHost } from "../support/network";
import { NOISE, TONE } from "../support/players";
import { BINARY, start, until } from "../support/processes";
import { chromiumAt, chromiumOn, watch } from "../support/whep-viewer";

const VIDEO = `${NOISE} ! ${X264} bitrate=1500 key-int-max=300 ! rtph264pay name=pay0`;
const LOW = { "rendition.low": { height: 120, bitrate: 300 } };
const NARROW_KILOBITS = 700;

const withLow = (pipeline = VIDEO, more = {}) => startDaemon({ main: { pipeline }, ...LOW, ...more });

/** Waits until the viewer at that host gets this rendition, and returns its session. */
function gets(daemon, { address }, rendition, timeout = 20_000) {
  const check = async () =>
    (await daemon.sessions()).find(
      (each) => each.caller === address && each.rendition === rendition && each.packets > 0,
    );
  return until(
    async () => (await Bun.sleep(100)) ?? check(),
    () => `${rendition}: ${daemon.stderr}`,
    timeout,
  );
}

/** ffmpeg, which prints the height of each frame that it decodes. */
function decoder(host, input) {
  const filter = ["-vf", "showinfo=checksum=0", "-f", "null", "-"];
  const program = start(
    host.inside([
      "ffmpeg",
      "-nostdin",
      "-nostats",
      "-threads",
      "1",
      "-analyzeduration",
      "300000",
      "-fpsprobesize",
      "0",
      ...input,
      ...filter,
    ]),
  );
  const heights = () => Array.from(program.stderr.matchAll(/ s:\d+x(\d+) /g), ([, height]) => Number(height));
  return {
    program,
    shows: (height) =>
      until(
        () =>
          heights()
            .slice(-10)
            .filter((each) => each === height).length === 10,
        () => `${height} lines: ${program.stderr.slice(-600)}`,
        30_000,
      ),
  };
}

test("an RTSP viewer over TCP goes down and comes back up in one session, and the rendition stops behind it", async () => {
  const daemon = await withLow();
  const host = await otherHost();
  const { program, shows } = decoder(host, [
    "-rtsp_transport",
    "tcp",
    "-i",
    `rtsp://${host.gateway}:${daemon.rtspPort}/stream/auto`,
  ]);
  await shows(240);
  const { id } = await gets(daemon, host, "main");
  const widen = await throttle(host, NARROW_KILOBITS);
  await shows(120);
  await widen();
  expect((await daemon.stream()).renditions).toMatchObject([{ name: "low", clients: 1 }]);
  expect(await gets(daemon, host, "main", 90_000)).toMatchObject({ id, auto: true });
  await shows(240);
  await until(async () => (await daemon.stream()).renditions[0].state === "idle", "the rendition to stop");
  expect(program.stderr).not.toMatch(/error while decoding|bad cseq|non-existing PPS/);
}, 150_000);

test("play goes down for a queue in a router, stays there through a worker's death, and leaves renditions that are removed", async () => {
  const daemon = await withLow(VIDEO, { "rendition.tiny": { height: 60, bitrate: 100 } });
  const host = await hostBehindRouter();
  const player = start(
    host.inside([BINARY, "play", `${host.gateway}:${daemon.port}`, "--rendition", "auto", "--sink", "fakesink"]),
  );
  const { id } = await gets(daemon, host, "main");
  const widen = await throttle(host, NARROW_KILOBITS);
  await gets(daemon, host, "low");
  process.kill(daemon.workers()[0], "SIGKILL");
  const { packets } = await gets(daemon, host, "low");
  await until(async () => (await gets(daemon, host, "low")).packets > packets + 150, "packets from the new worker");
  await widen();
  await daemon.reload({ main: { pipeline: VIDEO } });
  const back = await gets(daemon, host, "main");
  await until(async () => (await gets(daemon, host, "main")).packets > back.packets + 300, "packets of main");
  // It would count a jump in the numbering as lost packets.
  const last = await gets(daemon, host, "main");
  expect([last.id, last.packets_lost < 400]).toEqual([id, true]);
  expect(player.child.exitCode).toBeNull();
}, 90_000);

test("a browser on a slow link gets the small rendition, and a wired one beside it loses nothing, even if the slow one insists on main", async () => {
  const daemon = await withLow();
  const tablet = await otherHost();
  const tab = await chromiumAt(`http://${tablet.gateway}:${daemon.port}`, tablet);
  const wired = await watch(await chromiumAt(daemon.url));
  const slow = await watch(tab, "stream?rendition=auto");
  await Promise.all([wired.sees(), slow.sees()]);
  await throttle(tablet, NARROW_KILOBITS);
  await until(async () => (await slow.sees(5)).frameHeight === 120, "the small picture", 30_000);
  await slow.leave();
  await watch(tab, "stream?rendition=main");
  await until(async () => (await gets(daemon, tablet, "main")).dropped_frames > 60, "skipped frames", 30_000);
  expect(await wired.sees()).toMatchObject({ packetsLost: 0, nackCount: 0, frameHeight: 240 });
}, 120_000);

test("the page's MP4 changes its quality within one WebSocket, and plays on with its audio", async () => {
  const daemon = await withLow(`${VIDEO} ${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97`, {
    webrtc: { enabled: false },
  });
  const host = await otherHost();
  const page = await chromiumOn(host, `http://${host.gateway}:${daemon.port}/?stream=stream&embed=1`);
  await mp4Plays(page, ({ height }) => height === 240);
  const { id } = await gets(daemon, host, "main");
  await throttle(host, NARROW_KILOBITS, 0.5);
  await mp4Plays(page, ({ height }) => height === 120);
  const { audioBytes } = await playback(page);
  await mp4Plays(page, (now) => now.audioBytes > audioBytes && now.lag < 1);
  expect(await gets(daemon, host, "low")).toMatchObject({ id, protocol: "mp4" });
}, 90_000);

test("a viewer of VP8 is moved to a conversion of the rendition, since it cannot change its codec", async () => {
  const daemon = await withLow(
    `${NOISE} ! vp8enc deadline=1 cpu-used=16 end-usage=cbr target-bitrate=1500000 ! rtpvp8pay`,
  );
  const host = await otherHost();
  const { shows } = decoder(host, [
    "-rtsp_transport",
    "tcp",
    "-i",
    `rtsp://${host.gateway}:${daemon.rtspPort}/stream/auto`,
  ]);
  await shows(240);
  await throttle(host, NARROW_KILOBITS);
  await gets(daemon, host, "low.vp8");
  await shows(120);
}, 60_000);

test("viewers who fill the uplink are turned away with 503, and the one who was there plays on", async () => {
  const daemon = await withLow();
  const host = await otherHost();
  const neighbours = [3, 4, 5].map((last) => host.address.replace(/\d+$/, last));
  await host.shell(neighbours.map((address) => `ip address add ${address}/24 dev eth0`).join(";"));
  // Their ports are closed, and a refusal would stop the sending.
  await host.shell(`nft add table inet quiet; nft add chain inet quiet in '{ type filter hook input priority 0; }'
    nft add rule inet quiet in udp dport 5000 drop`);
  await throttle(host, 2500, 3);
  start(host.inside([BINARY, "play", `${host.gateway}:${daemon.port}`, "--sink", "fakesink"]));
  await until(async () => (await gets(daemon, host, "main")).age >= 5, "the first viewer to settle");
  for (const address of neighbours.slice(0, 2)) await daemon.join(5000, `&client=${address}`);
  await until(
    async () => (await daemon.sessions()).length === 1,
    () => `the newcomers to go: ${daemon.stderr}`,
    30_000,
  );
  const refusal = await daemon.post(`/start?port=5000&client=${neighbours[2]}`);
  expect([refusal.status, refusal.body]).toEqual([
    503,
    expect.stringContaining(`its link to the network of ${host.gateway}/24`),
  ]);
  expect((await daemon.get("/api/v1/status")).body.warnings).toEqual([expect.stringContaining("overloaded")]);
  expect(await daemon.sessions()).toMatchObject([{ caller: host.address }]);
}, 60_000);
