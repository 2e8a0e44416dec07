import { expect, test } from "bun:test";
import { startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { kindsIn, PIPELINES, sdpPlayer, udpPlayer } from "../support/players";
import { BINARY, run } from "../support/processes";
import { receiver } from "../support/receiver";
import { rtspClient } from "../support/rtsp";

async function bothDecode(main) {
  const daemon = await startDaemon({ main });
  const kinds = kindsIn(main.pipeline);
  const ports = [freePort(), freePort()];
  const players = [await udpPlayer(daemon, ports[0], kinds), await sdpPlayer(daemon, ports[1])];
  await Promise.all(ports.map((port) => daemon.join(port)));
  await Promise.all(players.flatMap((player) => kinds.map((kind) => player.decodes(20, kind))));
  expect(players.map(({ child }) => child.exitCode)).toEqual([null, null]);
}

test.each(Object.keys(PIPELINES))("GStreamer and ffmpeg decode %s", (name) =>
  bothDecode({ pipeline: PIPELINES[name] }),
);

test.each(["audio with video", "bare MPEG-TS"])("they decode %s from the gst-launch engine too", (name) =>
  bothDecode({ pipeline: PIPELINES[name], engine: "gst-launch" }),
);

test("they decode the built-in default pipeline", () =>
  bothDecode({ pipeline: "videotestsrc ! x264enc ! rtph264pay name=stream" }));

test("bare MPEG-TS leaves seven packets to a datagram", async () => {
  const daemon = await startDaemon({ main: { pipeline: PIPELINES["bare MPEG-TS"] } });
  const target = await receiver();
  await daemon.join(target.port);
  await target.more();
  expect([...new Set(target.packets.map(({ size, data }) => `${size} ${data[0]}`))]).toEqual([`${7 * 188} ${0x47}`]);
});

test("a metadata track that is silent at first holds up nothing, and is sent once it speaks", async () => {
  const source = freePort();
  const video = await receiver();
  const metadata = await receiver({ port: video.port + 2 });
  const klv = `udpsrc port=${source} caps=meta/x-klv,parsed=true ! rtpklvpay name=pay1 pt=98`;
  const pipeline = `${PIPELINES["H.264"].replace("name=stream", "name=pay0")} ${klv}`;
  expect((await run([BINARY, "check", "-s", pipeline])).code).toBe(0);
  const daemon = await startDaemon({ main: { pipeline, stall_timeout: 1 } });
  expect((await daemon.get("/stream.sdp?port=5000")).body).toContain("a=rtpmap:98 SMPTE336M/90000");
  await daemon.join(video.port);
  const overRtsp = await rtspClient(daemon);
  await overRtsp.play();
  await video.moreFrames(75);
  metadata.socket.send(Buffer.from(`060e2b34${"01".repeat(12)}012a`, "hex"), source, "127.0.0.1");
  await metadata.more(1);
  await video.moreFrames(45);
  expect(metadata.packets).toMatchObject([{ type: 98 }]);
  expect(await daemon.stream()).toMatchObject({ state: "playing", restarts: 0, clients: 2 });
});
