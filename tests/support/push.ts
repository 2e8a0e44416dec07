import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "./cleanup";
import { requireMediamtx } from "./mediamtx";
import { freePort, requireIsolation } from "./network";
import { printed } from "./output";
import { ffmpeg } from "./players";
import { ROOT, start, until } from "./processes";

export const PASSWORD = "change-this-password";

/** MediaMTX with the documented config for pushes, on loopback or on `host`. `path` has the settings of all paths. */
export async function startServer({ path = {}, host, ...settings } = {}) {
  requireIsolation();
  const folder = temporaryFolder();
  const [rtsp, srt, rtmp] = [1, 2, 3].map(() => `${host?.address ?? "127.0.0.1"}:${freePort()}`);
  const config = Bun.YAML.parse(readFileSync(join(ROOT, "docs/examples/mediamtx-push.yml"), "utf8"));
  const addresses = { rtspAddress: rtsp, srtAddress: srt, rtmpAddress: rtmp };
  const text = JSON.stringify({ ...config, ...addresses, ...settings, paths: { all_others: path } });
  writeFileSync(join(folder, "mediamtx.yml"), text);
  const server = {
    async start() {
      const command = [requireMediamtx(), "mediamtx.yml"];
      server.program = start(host?.inside(command) ?? command, { cwd: folder });
      await printed(server.program, "listener opened", 3);
    },
    urlOf: (protocol, name = protocol, password = PASSWORD) =>
      ({
        rtsp: `rtsp://device:${password}@${rtsp}/${name}`,
        srt: `srt://${srt}?streamid=publish:${name}:device:${password}`,
        rtmp: `rtmp://${rtmp}/${name}?user=device&pass=${password}`,
      })[protocol],
    viewerUrlOf: (name) => `rtsp://${rtsp}/${name}`,
    /** A viewer, once the path has been published `times` times. */
    async watch(name, times = 1) {
      await printed(server.program, `is publishing to path '${name}'`, times);
      return ffmpeg(["-rtsp_transport", "tcp", "-i", `rtsp://${rtsp}/${name}`]);
    },
  };
  await server.start();
  return server;
}

/** Waits until each push of the stream fits, and returns them. */
export async function pushesAre(daemon, fits, index = 0) {
  let pushes;
  await until(
    async () => {
      ({ pushes } = await daemon.stream(index));
      return pushes.length > 0 && pushes.every(fits);
    },
    () => `the pushes: ${JSON.stringify(pushes)} ${daemon.stderr}`,
    40_000,
  );
  return pushes;
}

export const isLive = ({ state }) => state === "live";
