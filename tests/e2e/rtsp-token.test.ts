import { expect, test } from "bun:test";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { ffmpeg, rtspsrc } from "../support/players";
import { rtspClient } from "../support/rtsp";

const TOKEN = "look/4f+9a&1c";
const SECTIONS = {
  "stream.first": { pipeline: "audiotestsrc is-live=true ! opusenc ! rtpopuspay" },
  "stream.stream": { pipeline: LIVE_H264 },
  api: { view_token: TOKEN },
};
const urlOf = (daemon) => `${daemon.rtspUrl}?token=${encodeURIComponent(TOKEN)}`;

test("a client that falls back to TCP on a new connection, as Media3 does, gets in with Content-Base alone", async () => {
  const daemon = await startDaemon(SECTIONS, { args: ["--debug"] });
  const base = (await (await rtspClient(daemon)).request("DESCRIBE", urlOf(daemon))).headers["content-base"];
  const setUp = (client, url) => client.request("SETUP", `${url}trackID=0`, { Transport: "RTP/AVP/TCP;unicast" });
  const second = await rtspClient(daemon);
  expect([(await setUp(second, base)).status, (await second.request("PLAY", base)).status]).toEqual([200, 200]);
  await second.more();
  expect((await daemon.get(`/api/v1/status?token=${encodeURIComponent(TOKEN)}`)).body.streams).toMatchObject([
    { clients: 0 },
    { clients: 1 },
  ]);
  expect((await setUp(await rtspClient(daemon), `${daemon.rtspUrl}/`)).status).toBe(401);
  await daemon.reload({ ...SECTIONS, api: { view_token: "another-token" } });
  expect((await setUp(await rtspClient(daemon), base)).status).toBe(401);
  expect(daemon.stderr).not.toContain(Buffer.from(TOKEN).toString("base64url"));
});

test("ffmpeg and rtspsrc play the named stream with a token in the query", async () => {
  const url = urlOf(await startDaemon(SECTIONS));
  const players = ["udp", "tcp"].flatMap((transport) => [
    ffmpeg(["-rtsp_transport", transport, "-i", url]),
    rtspsrc(url, transport),
  ]);
  await Promise.all(players.map((player) => player.decodes(5)));
  expect(players.map((player) => player.frames() >= 5)).not.toContain(false);
});
