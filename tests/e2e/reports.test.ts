import { expect, test } from "bun:test";
import { startDaemon, X264 } from "../support/daemon";
import { otherHost, shell } from "../support/network";
import { NOISE, PIPELINES } from "../support/players";
import { start, until } from "../support/processes";
import { receiver } from "../support/receiver";

const SECONDS_FROM_1900_TO_1970 = 2_208_988_800;

function receiverReport(ssrc, fractionLost, lost, jitter) {
  const packet = Buffer.alloc(32);
  const words = [0x81c90007, 1, ssrc, fractionLost * 2 ** 32 + lost, 0, jitter];
  for (const [index, word] of words.entries()) packet.writeUInt32BE(word, 4 * index);
  return packet;
}

test("sender reports put video and audio on one clock, the time of day", async () => {
  const daemon = await startDaemon({ main: { pipeline: PIPELINES["audio with video"] } });
  const video = await receiver();
  const [videoReports, audio, audioReports] = await Promise.all(
    [1, 2, 3].map((n) => receiver({ port: video.port + n })),
  );
  await daemon.join(video.port);
  await Promise.all([videoReports.more(2), audioReports.more(2)]);
  /** The least time from a packet's capture, by the report, to its arrival. */
  const delay = ({ packets }, reports, rate) => {
    const { data } = reports.packets.at(-1);
    expect([data[1], data.readUInt32BE(4)]).toEqual([200, packets[0].ssrc]);
    const reported = 1000 * (data.readUInt32BE(8) - SECONDS_FROM_1900_TO_1970 + data.readUInt32BE(12) / 2 ** 32);
    const captured = ({ timestamp }) => reported + (1000 * ((timestamp - data.readUInt32BE(16)) | 0)) / rate;
    return Math.min(...packets.map((packet) => Date.now() - performance.now() + packet.at - captured(packet)));
  };
  const delays = [delay(video, videoReports, 90_000), delay(audio, audioReports, 48_000)];
  for (const each of delays) expect(each).toBeWithin(-10, 150);
  expect(Math.abs(delays[0] - delays[1])).toBeLessThan(40);
  expect(videoReports.packets[0].data.subarray(36)).toEqual(audioReports.packets[0].data.subarray(36));
});

test("receiver reports from any port give loss and jitter, and keep the session alive", async () => {
  const daemon = await startDaemon({ main: { keepalive: 1 } });
  const target = await receiver();
  const reporter = await receiver();
  const rtcpPort = Number((await daemon.post(`/start?port=${target.port}`)).headers.get("rtcp-ports"));
  for (let reports = 0; reports < 7; reports++) {
    await target.moreFrames(15);
    reporter.socket.send(receiverReport(target.packets[0].ssrc, 0.25, 12, 900), rtcpPort, "127.0.0.1");
  }
  expect(rtcpPort).toBe(target.packets[0].fromPort + 1);
  expect(await daemon.sessions()).toMatchObject([{ loss: 0.25, packets_lost: 12, jitter_ms: 10 }]);
  await until(async () => (await daemon.sessions()).length === 0, "the session to end");
});

test("no report goes to a port that is another target's", async () => {
  const daemon = await startDaemon();
  const first = await receiver();
  const second = await receiver({ port: first.port + 1 });
  const reports = await receiver({ port: first.port + 2 });
  for (const { port } of [second, first]) await daemon.join(port);
  await reports.more(2);
  expect(new Set(second.packets.map(({ type }) => type))).toEqual(new Set([96]));
});

test.each([
  ["x264enc, in kbit/s,", `${X264} bitrate=3000 ! rtph264pay`, 1],
  ["vp8enc, in bit/s,", "vp8enc deadline=1 cpu-used=16 end-usage=cbr target-bitrate=3000000 ! rtpvp8pay", 1000],
])(
  "%s follows a link that narrows and recovers",
  async (_, encoder, unit) => {
    const daemon = await startDaemon({ main: { pipeline: `${NOISE} ! ${encoder}`, adaptive_bitrate: "300-3000" } });
    const host = await otherHost();
    const rate = async () => (await daemon.get("/api/v1/streams/stream/controls")).body.controls[0].value / unit;
    await shell(`tc qdisc add dev ${host.link} root tbf rate 1500kbit burst 16k limit 20k`);
    const source = `rtspsrc location=rtsp://${host.gateway}:${daemon.rtspPort}/stream protocols=udp`;
    start(host.inside(`gst-launch-1.0 ${source} ! fakesink`.split(" ")));
    await until(async () => (await rate()) < 1700, "a lower rate", 40_000);
    await shell(`tc qdisc delete dev ${host.link} root`);
    let lowest = Infinity;
    await until(
      async () => {
        const now = await rate();
        lowest = Math.min(lowest, now);
        return now > 1.3 * lowest;
      },
      "a higher rate",
      40_000,
    );
    expect(lowest).toBeGreaterThanOrEqual(300);
  },
  90_000,
);
