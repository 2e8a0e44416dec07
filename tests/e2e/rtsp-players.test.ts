import { expect, test } from "bun:test";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { decoded, ffmpeg, gstreamer, kindsIn, PIPELINES, rtspsrc, TONE } from "../support/players";
import { until } from "../support/processes";
import { LOW } from "../support/renditions";
import { rtspClient } from "../support/rtsp";

function allPlayers(url, kinds) {
  return ["udp", "tcp"].flatMap((protocol) => [
    ffmpeg(["-rtsp_transport", protocol, "-i", url]),
    rtspsrc(url, protocol, kinds),
  ]);
}

test.each(["H.264", "H.265", "JPEG", "audio with video"])(
  "ffmpeg and rtspsrc decode %s over UDP and TCP",
  async (name) => {
    const daemon = await startDaemon({ main: { pipeline: PIPELINES[name] } });
    const kinds = kindsIn(PIPELINES[name]);
    const players = allPlayers(daemon.rtspUrl, kinds);
    await Promise.all(players.flatMap((player) => kinds.map((kind) => player.decodes(20, kind))));
    const protocols = (await daemon.sessions()).map(({ protocol }) => protocol);
    expect(protocols.sort()).toEqual(["rtsp-tcp", "rtsp-tcp", "rtsp-udp", "rtsp-udp"]);
  },
);

test("players stay past a short keepalive and a killed worker, and end with the daemon", async () => {
  const daemon = await startDaemon({ main: { keepalive: 2 } });
  const players = allPlayers(daemon.rtspUrl);
  await Promise.all(players.map((player) => player.decodes()));
  const ids = async () => (await daemon.sessions()).map(({ id }) => id);
  const before = await ids();
  process.kill(daemon.workers()[0], "SIGKILL");
  await Promise.all(players.map((player) => player.decodes(150)));
  expect(await ids()).toEqual(before);
  daemon.kill("SIGTERM");
  // With the server gone, rtspsrc sometimes hangs in its own clean-up, after it has ended the playback.
  const hasEnded = ({ child, stdout }) => child.exitCode !== null || stdout.includes("Execution ended");
  await until(() => players.every(hasEnded), "the players to end");
});

test("players get in with the token as a password or in the query, and are told why not without it", async () => {
  const daemon = await startDaemon({ api: { view_token: "open-sesame" } });
  const urls = [daemon.rtspUrl.replace("//", "//anyone:open-sesame@"), `${daemon.rtspUrl}?token=open-sesame`];
  await Promise.all(urls.flatMap((url) => [ffmpeg(["-i", url]).decodes(5), rtspsrc(url, "tcp").decodes(5)]));
  const refused = ffmpeg(["-i", daemon.rtspUrl]);
  expect(await refused.exited).not.toBe(0);
  expect(refused.stderr).toContain("401 Unauthorized: this needs the view_token");
});

test("a player reaches a named stream over IPv6", async () => {
  const daemon = await startDaemon({
    "stream.left": { pipeline: PIPELINES.JPEG },
    "stream.right": { pipeline: PIPELINES.VP8 },
  });
  await ffmpeg(["-i", `rtsp://[::1]:${daemon.rtspPort}/right`]).decodes();
  expect(await daemon.sessions()).toMatchObject([{ stream: "right", caller: "::1", protocol: "rtsp-udp" }]);
});

test("?only=video describes the video alone, to a player that takes whichever track comes first", async () => {
  const pipeline = `${TONE} ! opusenc ! rtpopuspay name=pay0 ${CAMERA} ! ${X264} ! rtph264pay name=pay1`;
  const daemon = await startDaemon({ main: { pipeline }, "stream.tone": { pipeline: PIPELINES.Opus }, ...LOW });
  const client = await rtspClient(daemon);
  const describe = (url) => client.request("DESCRIBE", url);
  const mediaAt = async (url) => (await describe(url)).body.match(/(?<=^m=)\w+/gm);
  expect(await mediaAt(daemon.rtspUrl)).toEqual(["audio", "video"]);
  for (const path of ["", "/low", "/auto"]) {
    const url = `${daemon.rtspUrl}${path}?only=video`;
    expect(await mediaAt(url)).toEqual(["video"]);
    const anyPad = gstreamer(`rtspsrc location=${url} latency=50 ! ${decoded("video")}`.split(" "));
    await Promise.all([anyPad.decodes(), ffmpeg(["-i", url]).decodes()]);
  }
  expect((await describe(`${daemon.rtspUrl}?only=vidoe`)).line).toMatch(/ 400 .*takes "video"/);
  expect((await describe(`${daemon.rtspUrl.replace(/stream$/, "tone")}?only=video`)).line).toMatch(/ 404 .*no video/);

  await client.request("SETUP", `${daemon.rtspUrl}?only=video`, { Transport: "RTP/AVP/TCP;unicast;interleaved=0-1" });
  await client.request("PLAY");
  await client.more();
  expect(client.channel(0).flatMap(({ nals }) => nals)).toEqual(expect.arrayContaining([7, 8, 5]));
}, 90_000);
