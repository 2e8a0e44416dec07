import { describe, expect, test } from "bun:test";
import { readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { CAMERA, startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { printed } from "../support/output";
import { filePipeline, sdpPlayer } from "../support/players";
import { BINARY, isRunning, ROOT, start, until } from "../support/processes";
import { firstFrame, gapsIn, receiver } from "../support/receiver";

async function playing(main = {}) {
  const daemon = await startDaemon({ main });
  const target = await receiver();
  const id = await daemon.join(target.port);
  await target.more();
  return { daemon, target, id, worker: daemon.workers()[0] };
}

async function replaced({ daemon, target, id, worker }) {
  await until(() => !isRunning(worker), "the old worker to end");
  await until(async () => (await daemon.stream()).restarts > 0, "a restart");
  await daemon.reaches("playing");
  await target.more();
  expect((await daemon.post(`/alive?id=${id}`)).status).toBe(200);
}

test("with the example config, a killed worker is replaced at once, under the same id, SSRC and numbering", async () => {
  const daemon = start([BINARY, "-c", join(ROOT, "config.example.ini")], { cwd: "/" });
  expect(process.env.ROS3D_ISOLATED).toBe("1");
  await printed(daemon, " serves ");
  const call = (path) => fetch(`http://localhost:9918${path}`, { method: "POST" });
  const target = await receiver({ hostname: "::" });
  const id = await (await call(`/start?port=${target.port}`)).text();
  await target.moreFrames(10);
  const [worker] = readFileSync(`/proc/${daemon.pid}/task/${daemon.pid}/children`, "utf8").split(" ").map(Number);
  process.kill(worker, "SIGKILL");
  await until(() => !isRunning(worker), "the worker to end");
  await target.moreFrames(10);
  const { packets } = target;
  const steps = packets
    .slice(1)
    .map((packet, at) => ({ at: at + 1, ticks: (packet.timestamp - packets[at].timestamp) | 0 }));
  const pause = steps.reduce((longest, step) => (step.ticks > longest.ticks ? step : longest));
  expect(steps.filter(({ ticks }) => ticks < 0)).toEqual([]);
  expect(firstFrame(packets.slice(pause.at))).toEqual([7, 8, 5]);
  expect(gapsIn(packets.slice(pause.at))).toEqual([]);
  expect((packets[pause.at].sequence - packets[pause.at - 1].sequence) & 0xffff).toBeWithin(1, 20);
  expect(new Set(packets.map(({ ssrc, fromPort }) => `${ssrc} ${fromPort}`)).size).toBe(1);
  expect((await call(`/alive?id=${id}`)).status).toBe(200);
});

test("a running ffmpeg keeps decoding through restarts", async () => {
  const daemon = await startDaemon();
  const port = freePort();
  const player = await sdpPlayer(daemon, port);
  await daemon.join(port);
  for (let restarts = 0; restarts < 3; restarts++) {
    await player.decodes(35);
    process.kill(daemon.workers()[0], "SIGKILL");
  }
  await player.decodes(35);
  expect(player.stderr).not.toMatch(/too late|bad cseq/i);
});

test("sequence numbers and timestamps wrap with no gap, also for a late joiner and through a restart", async () => {
  const pipeline = `${await filePipeline()} seqnum-offset=65500 timestamp-offset=${2 ** 32 - 45_000}`;
  const session = await playing({ pipeline });
  const { daemon, target, worker } = session;
  await target.moreFrames(30);
  const late = await receiver();
  await daemon.join(late.port);
  await late.moreFrames(60);
  expect(target.packets.at(-1).sequence).toBeLessThan(10_000);
  expect(target.packets.at(-1).timestamp).toBeLessThan(1e7);
  expect([target, late].flatMap(({ packets }) => gapsIn(packets))).toEqual([]);
  process.kill(worker, "SIGKILL");
  await replaced(session);
  for (const { packets } of [target, late]) {
    const steps = packets.slice(1).map(({ timestamp }, at) => (timestamp - packets[at].timestamp) | 0);
    expect(steps.filter((ticks) => ticks < 0 || ticks > 900_000)).toEqual([]);
  }
});

describe.each(["native", "gst-launch"])("the %s engine", (engine) => {
  test("replaces a killed worker", async () => {
    const session = await playing({ engine });
    process.kill(session.worker, "SIGKILL");
    await replaced(session);
    expect((await session.daemon.stream()).last_error).toContain("SIGKILL");
  });

  test("replaces a frozen worker, and answers meanwhile", async () => {
    const session = await playing({ engine, stall_timeout: 1 });
    process.kill(session.worker, "SIGSTOP");
    expect((await session.daemon.get("/info")).status).toBe(200);
    const set = await session.daemon.admin("PUT", "/api/v1/streams/stream/controls/encoder.bitrate", { value: 500 });
    expect(set.status).toBe(engine === "native" ? 503 : 501);
    await replaced(session);
  });

  test("restarts a source that stalls, and keeps the session", async () => {
    const port = freePort();
    const camera = start(
      `gst-launch-1.0 ${CAMERA} ! jpegenc ! rtpjpegpay ! udpsink port=${port} host=127.0.0.1`.split(" "),
    );
    const pipeline = `udpsrc port=${port} ! application/x-rtp,payload=26 ! rtpjpegdepay ! rtpjpegpay name=stream`;
    const session = await playing({ engine, pipeline, stall_timeout: 1 });
    camera.kill("SIGSTOP");
    await session.daemon.reaches("retrying");
    expect((await session.daemon.stream()).error).toMatch(/stalled.*stall_timeout/);
    camera.kill("SIGCONT");
    await replaced(session);
  });

  test("waits for a camera that is absent at boot, says so once, and starts a file again at its end", async () => {
    const pipeline = await filePipeline({ seconds: 1 });
    const file = pipeline.match(/location=(\S+)/)[1];
    renameSync(file, `${file}.away`);
    const target = await receiver();
    const daemon = await startDaemon({ main: { engine, pipeline, destinations: `127.0.0.1:${target.port}` } });
    await until(async () => (await daemon.stream()).restarts >= 3, "three attempts");
    expect(await daemon.stream()).toMatchObject({ state: "retrying", error: expect.stringContaining("film.mp4") });
    expect((await daemon.get("/healthz")).status).toBe(503);
    expect(daemon.stderr.match(/warning: .*film\.mp4/g)).toHaveLength(1);
    renameSync(`${file}.away`, file);
    await target.moreFrames(45);
  });

  test.each(["SIGTERM", "SIGINT", "SIGKILL"])("leaves no child after %s", async (signal) => {
    const { daemon, worker } = await playing({ engine });
    daemon.kill(signal);
    expect(await daemon.exited).toBe(signal === "SIGKILL" ? 137 : 0);
    await until(() => !isRunning(worker), "the worker to end");
  });

  test("ends with a frozen worker too", async () => {
    const { daemon, worker } = await playing({ engine });
    process.kill(worker, "SIGSTOP");
    daemon.kill("SIGTERM");
    expect(await daemon.exited).toBe(0);
    expect(isRunning(worker)).toBe(false);
  });
});
