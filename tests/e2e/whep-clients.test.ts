import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { needsMediamtx, requireMediamtx } from "../support/mediamtx";
import { freePort, requireIsolation } from "../support/network";
import { printed } from "../support/output";
import { ffmpeg, kindsIn, PIPELINES } from "../support/players";
import { start, until } from "../support/processes";
import { receiver } from "../support/receiver";
import { postOffer } from "../support/whep";

test("PATCH takes candidates under the session's ETag, and sends nothing to them", async () => {
  requireIsolation();
  const daemon = await startDaemon();
  const named = await receiver();
  const { headers } = await postOffer(daemon);
  const [location, etag] = [headers.get("location"), headers.get("etag")];
  const type = "application/trickle-ice-sdpfrag";
  expect([etag, headers.get("accept-patch")]).toEqual([expect.stringMatching(/^"\w+"$/), type]);
  const candidate = `a=candidate:1 1 udp 2122260223 127.0.0.1 ${named.port} typ host`;
  const fragment = `m=video 9 UDP/TLS/RTP/SAVPF 102\r\na=mid:0\r\na=ice-ufrag:abcd\r\n${candidate}\r\n`;
  const patch = (changes = {}, body = fragment, path = location) =>
    daemon.request("PATCH", path, { body, headers: { "Content-Type": type, "If-Match": etag, ...changes } });
  const accepted = await patch();
  expect([accepted.status, accepted.body, accepted.headers.get("etag")]).toEqual([204, "", null]);
  const others = [
    await patch({ "If-Match": "*" }),
    await patch({ "If-Match": "" }),
    await patch({ "If-Match": '"other"' }),
    await patch({ "Content-Type": "application/sdp" }),
    await patch({}, "hello"),
    await patch({ "If-Match": "*" }, fragment.replace("abcd", "efgh")),
    await patch({}, fragment, "/whep/stream/1234"),
    await daemon.get(location),
  ];
  expect(others.map(({ status }) => status)).toEqual([204, 428, 412, 415, 400, 422, 404, 200]);
  await Bun.sleep(1000);
  expect([named.packets, (await daemon.request("DELETE", location)).status]).toEqual([[], 200]);
});

needsMediamtx(() => {
  test.each(["H.264", "audio with video"])(
    "MediaMTX pulls %s over WHEP with a token, and ends its session",
    async (kind) => {
      requireIsolation();
      const pipeline = PIPELINES[kind].replace("ultrafast", "ultrafast key-int-max=15");
      const daemon = await startDaemon({ main: { pipeline }, api: { view_token: "look-4f9a1c" } });
      const cwd = temporaryFolder();
      const address = `127.0.0.1:${freePort()}`;
      const camera = { source: `whep://10.99.0.1:${daemon.port}/whep/stream?token=look-4f9a1c` };
      const off = { hls: false, srt: false, rtmp: false, webrtc: false };
      writeFileSync(
        join(cwd, "mediamtx.yml"),
        JSON.stringify({ ...off, rtspAddress: address, rtspTransports: ["tcp"], paths: { camera } }),
      );
      const relay = start([requireMediamtx(), "mediamtx.yml"], { cwd });
      await until(
        () => /ready:|is available/.test(relay.stdout),
        () => relay.stdout + daemon.stderr,
      );
      const viewer = ffmpeg(["-rtsp_transport", "tcp", "-i", `rtsp://${address}/camera`]);
      for (const media of kindsIn(pipeline)) await viewer.decodes(20, media);
      expect(await daemon.sessions()).toMatchObject([{ protocol: "webrtc" }]);
      relay.kill("SIGINT");
      await printed(daemon, "it asked to stop");
    },
  );
});
