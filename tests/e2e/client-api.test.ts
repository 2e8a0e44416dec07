import { describe, expect, test } from "bun:test";
import { CAMERA, startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { PIPELINES } from "../support/players";
import { until } from "../support/processes";
import { receiver } from "../support/receiver";

describe.each(["native", "gst-launch"])("the %s engine", (engine) => {
  const start = (main = {}, sections = {}) => startDaemon({ main: { engine, ...main }, ...sections });

  test("sends from /start to /stop, and runs only while it is watched", async () => {
    const daemon = await start({ linger: 0.3 });
    const target = await receiver();
    expect((await daemon.get("/api/v1/status")).body).toMatchObject({
      engine,
      streams: [{ state: "idle", clients: 0 }],
    });
    expect(daemon.workers()).toEqual([]);
    const headers = { "Content-Type": "application/json" };
    const started = await daemon.post(`/start/?port=${target.port}`, { body: "{not json", headers });
    expect(started.body).toMatch(/^[1-9]\d{0,9}$/);
    expect(Number(started.body)).toBeLessThan(2 ** 31);
    expect(started.headers.get("content-type")).toStartWith("text/plain");
    await target.more();
    expect(await daemon.stream()).toMatchObject({
      name: "stream",
      state: "playing",
      clients: 1,
      restarts: 0,
      error: null,
    });
    expect(await daemon.post(`/alive?id=${started.body}`)).toMatchObject({ status: 200, body: "" });
    for (const _ of ["once", "again"]) {
      expect(await daemon.post(`/stop?id=${started.body}`)).toMatchObject({ status: 200, body: "" });
    }
    await target.silence();
    expect((await daemon.post(`/alive?id=${started.body}`)).status).toBe(400);
    await daemon.reaches("idle");
    await until(() => daemon.workers().length === 0, "the worker to end");
  });

  test("describes an idle stream without starting a session", async () => {
    const daemon = await start({ pipeline: PIPELINES["audio with video"] });
    const lines = (await daemon.get("/info")).body.split("\n");
    expect(lines).toEqual([expect.stringContaining("(string)H264"), expect.stringContaining("(string)OPUS")]);
    expect(lines.join()).not.toMatch(/ssrc|offset/);
    const sdp = await daemon.get("/stream.sdp?port=5000");
    expect(sdp.headers.get("content-type")).toBe("application/sdp");
    expect(sdp.body).toMatch(/c=IN IP4 127.0.0.1\r\n.*m=video 5000 RTP\/AVP 96.*m=audio 5002 RTP\/AVP 97/s);
    expect(await daemon.stream()).toMatchObject({ state: "idle", clients: 0 });
  });

  test("ends a session a keepalive and its grace after the last sign of life", async () => {
    const daemon = await start({ keepalive: 1 });
    const target = await receiver();
    const id = await daemon.join(target.port);
    let lastSign = 0;
    for (let signs = 0; signs < 5; signs++) {
      await target.moreFrames(15);
      lastSign = performance.now();
      expect((await daemon.post(`/alive?id=${id}`)).status).toBe(200);
    }
    await until(async () => (await daemon.stream()).clients === 0, "the session to end");
    expect(performance.now() - lastSign).toBeGreaterThanOrEqual(2000);
    await target.silence();
    expect((await daemon.post(`/alive?id=${id}`)).status).toBe(400);
  });

  test("gives a repeated /start the same id and no double packets, and keeps others off its target", async () => {
    const daemon = await start(
      { pipeline: PIPELINES["H.264"], max_clients: 2 },
      { "stream.other": { pipeline: PIPELINES.VP8 } },
    );
    const target = await receiver();
    const [id, racing] = await Promise.all([daemon.join(target.port), daemon.join(target.port)]);
    await target.more();
    expect([racing, await daemon.join(target.port)]).toEqual([id, id]);
    await target.more(30);
    expect(new Set(target.packets.map(({ ssrc, sequence }) => `${ssrc} ${sequence}`)).size).toBe(target.packets.length);
    expect((await daemon.post(`/start?port=${target.port}&stream=other`)).status).toBe(503);
    const fromElsewhere = `http://[::1]:${daemon.port}/start?port=${target.port}&client=127.0.0.1`;
    expect((await fetch(fromElsewhere, { method: "POST" })).status).toBe(503);
    await daemon.join(freePort(), "&stream=other");
    expect(await daemon.post(`/start?port=${freePort()}`)).toMatchObject({
      status: 503,
      body: expect.stringContaining("max_clients"),
    });
    expect(await daemon.join(target.port)).toBe(id);
  });

  test("sends over IPv6, to a named client, and each stream to its own viewers", async () => {
    const streams = {
      "stream.left": { pipeline: PIPELINES.JPEG },
      "stream.right": { pipeline: `${PIPELINES.VP8} pt=100` },
    };
    const daemon = await start({}, streams);
    const six = await receiver({ hostname: "::1" });
    const named = await receiver({ hostname: "127.0.0.2" });
    expect((await fetch(`http://[::1]:${daemon.port}/start?port=${six.port}`, { method: "POST" })).status).toBe(200);
    await daemon.join(named.port, "&client=127.0.0.2&stream=right");
    await Promise.all([six.more(), named.more()]);
    expect([six, named].map(({ packets }) => [...new Set(packets.map(({ type }) => type))])).toEqual([[26], [100]]);
  });

  test("paces a source that is not live by the clock", async () => {
    const daemon = await start({ pipeline: `${CAMERA.replace("is-live=true", "")} ! jpegenc ! rtpjpegpay` });
    const target = await receiver();
    const began = performance.now();
    await daemon.join(target.port);
    await target.moreFrames(31);
    expect(performance.now() - began).toBeGreaterThan(950);
  });

  test("answers 503 with the reason where no media can come", async () => {
    const daemon = await start({ pipeline: "filesrc location=/no/camera ! h264parse ! rtph264pay name=stream" });
    for (const reply of [await daemon.post(`/start?port=${freePort()}`), await daemon.get("/info")]) {
      expect(reply).toMatchObject({ status: 503, body: expect.stringContaining("/no/camera") });
    }
    expect((await daemon.stream()).clients).toBe(0);
  });
});

test("the gst-launch engine names itself when it refuses", async () => {
  const daemon = await startDaemon({ main: { engine: "gst-launch" } });
  for (const path of ["controls", "snapshot.jpg", "graph.dot"]) {
    const { status, body } = await daemon.get(`/api/v1/streams/stream/${path}`);
    expect(`${status} ${body.error.message}`).toMatch(/^501 the gst-launch engine/);
  }
  const pipeline = `${CAMERA} ! jpegenc ! tee name=t ! queue ! filesink location=take t. ! rtpjpegpay name=stream`;
  await expect(startDaemon({ main: { engine: "gst-launch", pipeline } })).rejects.toThrow(
    /with 1: .*gst-launch engine.*recording/s,
  );
});
