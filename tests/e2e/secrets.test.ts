import { expect, test } from "bun:test";
import { afterTest } from "../support/cleanup";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { httpClient } from "../support/http";
import { CMD, groundStation } from "../support/mavlink";
import { freePort } from "../support/network";
import { until } from "../support/processes";
import { rtspClient } from "../support/rtsp";

const SECRET = /egret/i;

test("no secret in a URL or a login reaches a stranger, the log or a ground station", async () => {
  const camera = Bun.serve({ hostname: "127.0.0.1", port: freePort(), fetch: () => new Response("", { status: 404 }) });
  afterTest(() => camera.stop(true));
  const nobody = `127.0.0.1:${freePort()}`;
  const encoded = `${CAMERA} ! ${X264} ! tee name=t ! queue ! rtph264pay t. ! queue ! h264parse ! flvmux`;
  const streams = {
    query: { pipeline: `http://127.0.0.1:${camera.port}/video.cgi?loginuse=op&loginpas=egret1` },
    path: { pipeline: `rtsp://${nobody}/user=op_pass=egret2_channel=1.sdp` },
    srt: { pipeline: `srt://${nobody}?streamid=read:cam:op:egret3`, stall_timeout: 1 },
    branch: { pipeline: `${encoded} ! rtmpsink location="rtmp://${nobody}/live/egret4 live=1"` },
    property: { pipeline: `${encoded} ! rtmp2sink host=127.0.0.1 port=9 application=live stream=egret5` },
    program: {
      pipeline: "fdsrc ! h264parse ! rtph264pay",
      command: `ffmpeg -i http://127.0.0.1:${camera.port}/cam?pass=egret6 -c copy -f h264 -`,
    },
    pushed: { pipeline: `${CAMERA} ! ${X264} ! rtph264pay`, push: `rtsp://${nobody}/egret7` },
  };
  const station = await groundStation();
  const sections = Object.entries(streams).map(([name, keys]) => [`stream.${name}`, { ...keys, on_demand: false }]);
  const daemon = await startDaemon(
    { ...Object.fromEntries(sections), mavlink: { connect: station.address } },
    { args: ["-d"] },
  );
  const hasTrouble = ({ last_error, warnings, pushes }) => last_error || warnings.length > 0 || pushes[0]?.error;
  const status = async () => (await daemon.get("/api/v1/status")).body;
  await until(async () => (await status()).streams.every(hasTrouble), "each stream's trouble", 40_000);
  await station.command(CMD.IMAGE_START_CAPTURE, [0, 0, 1]);
  await until(() => station.texts().includes(`http://127.0.0.1:${camera.port}/***`), station.texts);

  const stranger = httpClient(`http://10.99.0.1:${daemon.port}`);
  const paths = ["query", "path", "program"].flatMap((name) => [
    `/info?stream=${name}`,
    `/api/v1/streams/${name}/snapshot.jpg`,
  ]);
  const replies = await Promise.all(["/api/v1/status", "/metrics", ...paths].map((path) => stranger.get(path)));
  const events = (await fetch(`${stranger.url}/api/v1/events`)).body.getReader();
  const event = Buffer.from((await events.read()).value).toString();
  await events.cancel();
  const refusal = await (await rtspClient(daemon)).request("DESCRIBE", daemon.rtspUrl.replace("stream", "query"));
  expect(refusal.status).toBe(503);
  for (const text of [...replies.map(({ body }) => body), event, refusal, station.texts(), daemon.stderr])
    expect(JSON.stringify(text)).not.toMatch(SECRET);
  expect(replies[0].body.streams[1].pipeline).toBe(`rtsp://${nobody}/***`);
  expect((await status()).streams[1].pipeline).toBe(streams.path.pipeline);
});

test("a config that the daemon refuses leaves no URL's secret in its log", async () => {
  const refused = await startDaemon({ main: { destinations: "rtmp://host/live/egret" } }).catch(String);
  expect(refused).toContain("rtmp://host/***");
  expect(refused).not.toMatch(SECRET);
});
