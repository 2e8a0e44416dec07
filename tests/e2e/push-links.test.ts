import { expect, test } from "bun:test";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { needsMediamtx } from "../support/mediamtx";
import { otherHost, shell } from "../support/network";
import { printed } from "../support/output";
import { until } from "../support/processes";
import { isLive, pushesAre, startServer } from "../support/push";
import { LINKS } from "../support/radio";
import { KILOBITS, pushOverRadio, UPLINK } from "../support/uplink";

const PROTOCOLS = ["rtsp", "srt", "rtmp"];
const pipeline = `${CAMERA} ! ${X264} key-int-max=15 ! rtph264pay`;

/** Waits for three seconds in which nothing is dropped and nothing is late, at a rate that the narrow link carries. */
function fitsNarrowLink(rig) {
  let seen;
  const fits = async () => {
    const [since, before] = [Date.now(), await rig.push()];
    const rate = await rig.rateOver(3000);
    const onTime = rig.framesSince(since).filter(({ age }) => age < 1500).length;
    seen = { rate, onTime, dropped: (await rig.push()).dropped_frames - before.dropped_frames };
    return rate < UPLINK.narrow.kilobits && onTime > 75 && seen.dropped === 0;
  };
  return until(fits, () => `a push that fits: ${JSON.stringify(seen)}`, 40_000);
}

needsMediamtx(() => {
  test.each(PROTOCOLS)(
    "adaptive_bitrate follows a push by %s down, and up again",
    async (protocol) => {
      const rig = await pushOverRadio(protocol, { adaptive_bitrate: `200-${KILOBITS}` });
      await rig.host.tune(UPLINK.narrow);
      await fitsNarrowLink(rig);
      await rig.host.tune(UPLINK.wide);
      await until(async () => (await rig.rateOver(1000)) > 1.2 * UPLINK.narrow.kilobits, "a higher rate", 45_000);
      expect(await rig.push()).toMatchObject({ state: "live", reconnects: 0 });
    },
    120_000,
  );

  test("a push to #auto has an encoding of its own, whatever max_transcodes says, and main keeps its bitrate", async () => {
    const rig = await pushOverRadio("rtmp", { ending: "#auto", max_transcodes: 0 });
    await rig.host.tune(UPLINK.narrow);
    await fitsNarrowLink(rig);
    const { bitrate, renditions, pushes } = await rig.daemon.stream();
    expect(bitrate).toBeGreaterThan(700 * KILOBITS);
    expect(renditions).toMatchObject([{ automatic: true, reason: "a push follows its link", height: 360 }]);
    expect(pushes).toMatchObject([{ rendition: "auto", reconnects: 0 }]);
  }, 90_000);

  test.each(PROTOCOLS)(
    "with a fixed bitrate, a push by %s stays current, sends only frames that decode, and counts the others",
    async (protocol) => {
      const rig = await pushOverRadio(protocol);
      await rig.host.tune(UPLINK.narrow);
      await Bun.sleep(8000);
      const [since, before, flaws] = [Date.now(), await rig.push(), rig.flaws()];
      await Bun.sleep(10_000);
      const [frames, after, seconds] = [rig.framesSince(since), await rig.push(), (Date.now() - since) / 1000];
      expect(frames.length).toBeGreaterThan(15);
      expect(Math.max(...frames.map(({ age }) => age))).toBeLessThan(6000);
      expect(rig.flaws()).toBe(flaws);
      expect((frames.length + after.dropped_frames - before.dropped_frames) / seconds).toBeWithin(26, 34);
      expect(after).toMatchObject({ state: "live", reconnects: 0, delay_ms: expect.any(Number) });
      expect((await rig.daemon.stream()).warnings).toEqual([expect.stringContaining("frames are skipped")]);
    },
    90_000,
  );

  test("an SRT push whose latency leaves time for only one resend says so, and counts what that spoils", async () => {
    const rig = await pushOverRadio("srt", { link: { roundTripMs: 160 }, ending: "&latency=200" });
    await rig.host.tune(LINKS.Far);
    const warningsOf = async () => (await rig.daemon.stream()).warnings.join();
    await until(async () => /frames are damaged.*set latency=/.test(await warningsOf()), "the warning");
    expect((await rig.push()).dropped_frames).toBeGreaterThan(0);
  }, 60_000);

  test("a server that has frozen is given up, though its machine has room for minutes of the stream", async () => {
    const server = await startServer();
    const daemon = await startDaemon({ main: { pipeline, push: `${server.urlOf("rtsp")} ${server.urlOf("rtmp")}` } });
    await pushesAre(daemon, isLive);
    server.program.kill("SIGSTOP");
    await printed(daemon, "the server has left the stream unread for 8 s", 2);
  }, 60_000);

  test("a device with a new address does not wait for its old connections to time out", async () => {
    const host = await otherHost();
    const server = await startServer({ host });
    const daemon = await startDaemon({
      main: { pipeline, push: PROTOCOLS.map((each) => server.urlOf(each)).join(" ") },
    });
    await pushesAre(daemon, isLive);
    const address = (last) => `${host.gateway.replace(/\d+$/, last)}/24 dev ${host.link}`;
    await shell(`ip address add 198.51.100.1/24 dev ${host.link}`);
    await Bun.sleep(1500);
    await shell(`ip address delete ${address(1)}; ip address add ${address(3)}`);
    await pushesAre(daemon, (push) => isLive(push) && push.reconnects > 0);
    expect((await daemon.stream()).pushes.map(({ reconnects }) => reconnects)).toEqual([1, 1, 1]);
    expect(daemon.stderr.match(/the device's network has changed/g)).toHaveLength(3);
  }, 60_000);
});
