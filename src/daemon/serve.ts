/** Wires the doors and the announcement to the hub. */

import { networkInterfaces } from "node:os";
import { version } from "../../package.json";
import type { Status } from "../common/api/types";
import { log } from "../common/base/log";
import { webrtcPort } from "../common/config/config";
import { findConnection } from "../common/libc/address";
import { limitUnsent } from "../common/libc/descriptors";
import { Access } from "./access/access";
import type { Announcement, Service } from "./discovery/service";
import type { Hub } from "./hub";
import { serveHttp } from "./servers/http/server";
import { serveRtsp } from "./servers/rtsp/server";
import { Camera } from "./streams/camera";

export interface Doors {
  /** Catches up with a reloaded config. */
  follow(): Promise<void>;
  close(): Promise<void>;
}

function localNetworks(): string[] {
  return Object.values(networkInterfaces()).flatMap((addresses) => addresses?.flatMap(({ cidr }) => cidr ?? []) ?? []);
}

/** `startStreams` runs once the ports are ours, so that a daemon that cannot listen never touches a recording. */
export async function openDoors(hub: Hub, startStreams: () => void): Promise<Doors> {
  const { api, webrtc } = hub.config;
  const access = new Access(() => hub.config.api, hub.clock, localNetworks);
  const rtsp = serveRtsp(hub, access, { findConnection, limitUnsent });
  const status = (): Status => ({
    version,
    engine: hub.engine.name,
    uptime: Math.round(process.uptime()),
    keepalive: hub.config.main.keepalive,
    max_clients: hub.config.main.max_clients,
    rtsp_port: rtsp?.port ?? null,
    webrtc_port: webrtc.enabled ? webrtcPort(hub.config) : null,
    streams: hub.status(),
  });
  const http = serveHttp({ hub, access, camera: new Camera(hub), status, findConnection });
  startStreams();
  const names = hub.streams.map(({ name }) => name).join(", ");
  log.info(
    `ros3d-stream ${version} serves ${names}: HTTP on port ${api.port}${rtsp ? `, RTSP on port ${rtsp.port}` : ""}`,
  );

  let announced: { service: Service; announcement: Announcement } | undefined;
  const follow = async (): Promise<void> => {
    const { enabled, name, backend } = hub.config.discovery;
    const streams = hub.streams.map((stream) => stream.name);
    const service = { name, backend, bind: api.bind, apiPort: api.port, rtspPort: rtsp?.port, streams };
    if (Bun.deepEquals(announced?.service, enabled ? service : undefined)) return;
    await announced?.announcement.close();
    announced = enabled
      ? { service, announcement: (await import("./discovery/announce")).announce(service) }
      : undefined;
  };
  await follow();

  return {
    follow,
    async close() {
      http.close();
      rtsp?.close();
      await announced?.announcement.close();
    },
  };
}
