import { expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { needsMediamtx, requireMediamtx } from "../support/mediamtx";
import { freePort, requireIsolation } from "../support/network";
import { printed } from "../support/output";
import { ffmpeg } from "../support/players";
import { must, ROOT, start, until } from "../support/processes";

const main = { pipeline: LIVE_H264.replace("key-int-max=300", "key-int-max=15"), linger: 0 };

/** MediaMTX with the documented config, on loopback. */
async function startRelay(source, { path = {}, ...settings } = {}) {
  requireIsolation();
  const folder = temporaryFolder();
  const port = freePort();
  const config = Bun.YAML.parse(readFileSync(join(ROOT, "docs/examples/mediamtx.yml"), "utf8"));
  const camera = { ...config.paths.camera, source, sourceOnDemandCloseAfter: "1s", ...path };
  const text = JSON.stringify({ ...config, rtspAddress: `127.0.0.1:${port}`, ...settings, paths: { camera } });
  writeFileSync(join(folder, "mediamtx.yml"), text);
  const relay = start([requireMediamtx(), "mediamtx.yml"], { cwd: folder });
  await printed(relay, "listener opened", 1 + Object.keys(settings).filter((key) => key.endsWith("Address")).length);
  return Object.assign(relay, { folder, url: `rtsp://127.0.0.1:${port}/camera` });
}

needsMediamtx(() => {
  test.each(["tcp", "udp"])(
    "a relay over %s is one session, on demand, that outlasts a killed worker",
    async (rtspTransport) => {
      const daemon = await startDaemon({ main, api: { view_token: "look-4f9a1c" } });
      const relay = await startRelay(daemon.rtspUrl.replace("//", "//relay:look-4f9a1c@"), { path: { rtspTransport } });
      expect([await daemon.sessions(), daemon.workers()]).toEqual([[], []]);
      const viewers = [1, 2, 3].map(() => ffmpeg(["-rtsp_transport", "tcp", "-i", relay.url]));
      await Promise.all(viewers.map((viewer) => viewer.decodes()));
      const sessions = await daemon.sessions();
      expect(sessions).toMatchObject([{ protocol: `rtsp-${rtspTransport}` }]);

      process.kill(daemon.workers()[0], "SIGKILL");
      await printed(daemon, "SIGKILL");
      await Promise.all(viewers.map((viewer) => viewer.decodes(30)));
      expect(await daemon.sessions()).toMatchObject([{ id: sessions[0].id }]);

      for (const viewer of viewers) viewer.kill("SIGKILL");
      await until(async () => (await daemon.sessions()).length + daemon.workers().length === 0, "the device to rest");
    },
  );

  test("a relay adds HLS, SRT and a recording, still as one session", async () => {
    const daemon = await startDaemon({ main });
    const hls = `127.0.0.1:${freePort()}`;
    const srt = `127.0.0.1:${freePort()}`;
    const settings = { hls: true, hlsAddress: hls, srt: true, srtAddress: srt, path: { record: true } };
    const relay = await startRelay(daemon.rtspUrl, settings);
    const urls = [`http://${hls}/camera/index.m3u8`, `srt://${srt}?streamid=read:camera`];
    await Promise.all(urls.map((url) => ffmpeg(["-protocol_whitelist", "http,tcp,srt", "-i", url]).decodes()));
    expect(await daemon.sessions()).toHaveLength(1);
    const recordings = join(relay.folder, "recordings/camera");
    await until(() => existsSync(recordings), "a recording");
    relay.kill("SIGINT");
    await relay.exited;
    const count = ["-count_frames", "-show_entries", "stream=nb_read_frames", "-of", "csv=p=0"];
    expect(Number(await must(["ffprobe", ...count, join(recordings, readdirSync(recordings)[0])]))).toBeGreaterThan(15);
  });
});
