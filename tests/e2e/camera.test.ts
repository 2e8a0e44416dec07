import { expect, test } from "bun:test";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { ffmpeg, rtspsrc } from "../support/players";
import { isRunning } from "../support/processes";
import { receiver } from "../support/receiver";
import { rawRequest } from "../support/tcp";

const ok = (more) => ({ status: 200, body: { status: "OK", ...more } });
const error = (status, message) => ({ status, body: { status: "ERROR", message } });

test("with autostart off, nothing runs until INIT and START_STREAM", async () => {
  const daemon = await startDaemon({ main: { on_demand: false }, camera: { autostart: false } });
  expect(await daemon.command("STATUS")).toMatchObject(ok({ camera_status: "inactive", streaming: "false" }));
  for (const command of ["START_STREAM", "STOP_STREAM"]) {
    expect(await daemon.command(command)).toMatchObject(error(409, "Camera not initialized"));
  }
  for (const _twice of [1, 2])
    expect(await daemon.command("INIT")).toMatchObject(ok({ message: "Camera initialized" }));
  expect(await daemon.command("STATUS")).toMatchObject(ok({ camera_status: "active", streaming: "false" }));
  expect((await daemon.post(`/start?port=${freePort()}`)).status).toBe(503);
  expect((await daemon.get("/info")).status).toBe(503);
  expect(daemon.workers()).toEqual([]);

  const started = await daemon.command("START_STREAM");
  expect(started).toMatchObject(ok({ message: "Streaming started", stream_url: daemon.rtspUrl }));
  expect(await daemon.command("STATUS")).toMatchObject(ok({ camera_status: "active", streaming: "true" }));
  await ffmpeg(["-i", started.body.stream_url]).decodes();
});

test("STOP_STREAM ends every viewer within a second, frees the camera, and leaves other streams alone", async () => {
  const daemon = await startDaemon({ main: { pipeline: LIVE_H264 }, "stream.other": { pipeline: LIVE_H264 } });
  const viewer = await receiver();
  const bystander = await receiver();
  const id = await daemon.join(viewer.port);
  const [worker] = daemon.workers();
  await daemon.join(bystander.port, "&stream=other");
  const players = ["udp", "tcp"].flatMap((protocol) => [
    ffmpeg(["-rtsp_transport", protocol, "-i", daemon.rtspUrl]),
    rtspsrc(daemon.rtspUrl, protocol),
  ]);
  await Promise.all(players.map((player) => player.decodes()));

  const began = performance.now();
  const endings = players.map(({ child }) => child.exited.then(() => performance.now() - began));
  expect(await daemon.command("STOP_STREAM")).toMatchObject(ok({ message: "Streaming stopped" }));
  expect(isRunning(worker)).toBe(false);
  await viewer.silence();
  const delays = [...(await Promise.all(endings)), viewer.packets.at(-1).at - began];
  expect(delays.map((delay) => (delay < 1000 ? "in time" : delay))).toEqual(Array(5).fill("in time"));

  expect((await daemon.post(`/alive?id=${id}`)).status).toBe(400);
  expect((await daemon.post(`/start?port=${viewer.port}`)).status).toBe(503);
  expect((await daemon.get("/api/v1/streams/stream/snapshot.jpg")).status).toBe(503);
  expect((await rawRequest(daemon.rtspPort, `DESCRIBE ${daemon.rtspUrl} RTSP/1.0`, "CSeq: 1")).status).toBe(503);
  expect((await daemon.get("/healthz")).status).toBe(200);
  await bystander.more();
  await daemon.command("START_STREAM");
  await daemon.join(viewer.port);
  await viewer.more();
});
