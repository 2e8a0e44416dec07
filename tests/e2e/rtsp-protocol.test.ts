import { expect, test } from "bun:test";
import { afterTest } from "../support/cleanup";
import { startDaemon, X264 } from "../support/daemon";
import { freePort } from "../support/network";
import { filePipeline, NOISE, PIPELINES } from "../support/players";
import { until } from "../support/processes";
import { afterGaps, firstFrame, gapsIn, receiver } from "../support/receiver";
import { rtspClient } from "../support/rtsp";

const FLOOD = `${NOISE} ! ${X264} bitrate=20000 key-int-max=15 ! rtph264pay name=stream`;

function rtpInfo(reply) {
  const entries = reply.headers["rtp-info"].matchAll(/trackID=(\d);seq=(\d+);rtptime=(\d+)/g);
  return Array.from(entries, ([, , sequence, timestamp]) => ({ sequence: +sequence, timestamp: +timestamp }));
}

test("RTP-Info names each track's first packet, and the reply comes before it", async () => {
  const daemon = await startDaemon({ main: { pipeline: PIPELINES["audio with video"] } });
  const tcp = await rtspClient(daemon);
  const udp = await rtspClient(daemon);
  const { body } = await tcp.request("DESCRIBE");
  expect(body).toMatch(/m=video 0 RTP\/AVP 96.*control:trackID=0.*m=audio 0 RTP\/AVP 97.*control:trackID=1/s);
  const receivers = [await receiver(), await receiver()];
  const setUps = [];
  for (const track of [0, 1]) {
    await tcp.setUp(undefined, track);
    setUps.push(await udp.setUp(receivers[track].port, track));
  }
  const overTcp = await tcp.request("PLAY");
  const overUdp = await udp.request("PLAY");
  await Promise.all([tcp.more(), ...receivers.map((each) => each.more())]);
  expect(overTcp.packetsBefore).toBe(0);
  expect([tcp.channel(0)[0], tcp.channel(2)[0]]).toMatchObject(rtpInfo(overTcp));
  expect(receivers.map(({ packets }) => packets[0])).toMatchObject(rtpInfo(overUdp));
  expect(setUps[1].headers.transport).toContain(`server_port=${receivers[1].packets[0].fromPort}-`);
  await until(() => tcp.channel(1).length > 0 && tcp.channel(3).length > 0, "sender reports");
  expect(tcp.channel(1)[0].data.readUInt32BE(4)).toBe(tcp.channel(0)[0].ssrc);
});

test.each(["tcp", "udp"])(
  "a late joiner of a file starts at a key frame, with true RTP-Info, over %s",
  async (kind) => {
    const daemon = await startDaemon({ main: { pipeline: await filePipeline() } });
    const early = await receiver();
    const late = await receiver();
    await daemon.join(early.port);
    await early.moreFrames(45);
    const client = await rtspClient(daemon);
    const reply = await client.play(kind === "udp" ? late.port : undefined);
    await (kind === "udp" ? late : client).more(200);
    const packets = kind === "udp" ? late.packets : client.channel(0);
    expect(firstFrame(packets)).toEqual([7, 8, 5]);
    expect([packets[0]]).toMatchObject(rtpInfo(reply));
    expect(packets[0].sequence).toBe(early.packets[0].sequence);
    expect(gapsIn(packets)).toEqual([]);
  },
);

test("PAUSE stops the packets, PLAY resumes at a key frame, and TEARDOWN leaves the connection usable", async () => {
  const daemon = await startDaemon();
  const client = await rtspClient(daemon);
  const target = await receiver();
  await client.play(target.port);
  expect((await client.request("PLAY")).status).toBe(200);
  await target.more();
  expect(gapsIn(target.packets)).toEqual([]);
  expect((await client.request("PAUSE")).status).toBe(200);
  await target.silence();
  target.packets.length = 0;
  await client.request("PLAY");
  await target.more();
  expect(firstFrame(target.packets)).toEqual([7, 8, 5]);
  const { session } = client;
  expect((await client.request("TEARDOWN")).status).toBe(200);
  expect(await daemon.sessions()).toEqual([]);
  expect((await client.request("PLAY", daemon.rtspUrl, { Session: session })).status).toBe(454);
  expect((await client.play()).status).toBe(200);
});

test("each odd request gets its own status on a connection that stays open", async () => {
  const daemon = await startDaemon({ main: { keepalive: 30 } });
  const client = await rtspClient(daemon);
  const { rtspUrl: url } = daemon;
  const status = async (...request) => (await client.request(...request)).status;
  expect((await client.request("OPTIONS", "*")).headers.public).toBe(
    "OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, GET_PARAMETER",
  );
  expect((await client.request("DESCRIBE", url.replace("stream", "straem"))).line).toMatch(
    /404 .*did you mean "stream"/,
  );
  expect(await status("PLAY")).toBe(454);
  expect(await status("ANNOUNCE")).toBe(405);
  expect(await status("OPTIONS", url, { CSeq: undefined })).toBe(400);
  expect(await status("DESCRIBE", url, { Require: "www.onvif.org/ver20/backchannel" })).toBe(551);
  for (const Transport of ["RAW/RAW/UDP", "RTP/AVP;multicast", "RTP/AVP;client_port=0-1", "RTP/AVP/TCP;mode=record"]) {
    expect(await status("SETUP", url, { Transport })).toBe(461);
  }
  expect(await status("SETUP", `${url}/trackID=3`, { Transport: "RTP/AVP/TCP" })).toBe(404);
  const setUp = await client.request("SETUP", `${url}/`, { tRaNsPoRt: "RTP/SAVP;client_port=4-5, RTP/AVP/TCP" });
  expect(setUp.headers).toMatchObject({ transport: "RTP/AVP/TCP;unicast;interleaved=0-1" });
  expect(setUp.headers.session).toEndWith(";timeout=25");
  client.socket.write(Buffer.from([0x24, 1, 0, 8, 0x80, 201, 0, 1, 0, 0, 0, 1]));
  expect(await status("GET_PARAMETER")).toBe(200);

  client.socket.write("GET / HTTP/1.1\r\n\r\n");
  expect((await client.nextReply()).line).toContain("400 Bad Request: this is the RTSP port");
  await until(async () => client.closed && (await daemon.sessions()).length === 0, "the session to end");
});

test("the client limit is shared with /start", async () => {
  const daemon = await startDaemon({ main: { max_clients: 2 } });
  await daemon.join(freePort());
  expect((await (await rtspClient(daemon)).play()).status).toBe(200);
  expect((await (await rtspClient(daemon)).play()).line).toMatch(/453 .*max_clients is 2/);
  expect((await daemon.post(`/start?port=${freePort()}`)).status).toBe(503);
});

test("a UDP session outlives its connection, gives way to its successor, and expires", async () => {
  const daemon = await startDaemon({ main: { keepalive: 2 } });
  const first = await rtspClient(daemon);
  const second = await rtspClient(daemon);
  const third = await rtspClient(daemon);
  const target = await receiver();
  await first.play(target.port);
  first.socket.destroy();
  await target.more();
  expect((await second.request("GET_PARAMETER", daemon.rtspUrl, { Session: first.session })).status).toBe(200);
  expect((await third.play(target.port)).line).toMatch(/503 .*in use/);
  second.socket.destroy();
  await target.more(5);
  expect((await third.play(target.port)).status).toBe(200);
  expect(await daemon.sessions()).toHaveLength(1);
  await until(() => third.closed, "the session to expire");
  expect(await daemon.sessions()).toEqual([]);
});

test("a TCP reader that stalls skips to a key frame, and is dropped if it stays so, at no cost to another", async () => {
  const daemon = await startDaemon({ main: { pipeline: FLOOD } });
  const steady = await rtspClient(daemon);
  const halting = await rtspClient(daemon);
  const stuck = await rtspClient(daemon);
  for (const client of [steady, halting, stuck]) await client.play();
  halting.socket.pause();
  stuck.socket.pause();
  await until(async () => (await daemon.sessions())[1].dropped_frames > 0, "skipped frames");
  halting.socket.resume();
  await until(() => daemon.stderr.includes("it stopped reading"), "the drop", 30_000);
  expect(await daemon.sessions()).toMatchObject([{ dropped_frames: 0 }, {}]);
  expect(gapsIn(steady.channel(0))).toEqual([]);
  expect(firstFrame(afterGaps(halting.channel(0))[0])).toEqual([7, 8, 5]);
});

test("what RTSP cannot serve is refused with the fix", async () => {
  const refusal = async (main) => (await (await rtspClient(await startDaemon({ main }))).request("DESCRIBE")).line;
  expect(await refusal({ pipeline: PIPELINES["bare MPEG-TS"] })).toMatch(/415 .*rtpmp2tpay/);
  expect(await refusal({ engine: "gst-launch" })).toMatch(/501 .*gst-launch engine/);
  expect(await refusal({ pipeline: "filesrc location=/no/such.h264 ! h264parse ! rtph264pay" })).toMatch(
    /503 .*such\.h264/,
  );
});

test("a taken RTSP port is a warning by default, and an error where it is configured", async () => {
  const other = Bun.listen({ hostname: "::", port: 8554, socket: { data() {} } });
  afterTest(() => other.stop(true));
  const daemon = await startDaemon({ rtsp: { port: undefined } });
  expect(daemon.stderr).toMatch(/warning: no RTSP: .*8554.*\[rtsp\] port/);
  expect((await daemon.get("/api/v1/status")).body.rtsp_port).toBeNull();
  await expect(startDaemon({ rtsp: { port: 8554 } })).rejects.toThrow(/exited with 1.*already in use/s);
});
