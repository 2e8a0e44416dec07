/** Wires the servers and the announcement to the hub. */

import { networkInterfaces } from "node:os";
import { version } from "../../package.json";
import { systemClock } from "../common/base/clock";
import { log, watchLogLoss } from "../common/base/log";
import { findConnection } from "../common/libc/address";
import type { Announcement, Service } from "./discovery/service";
import type { Engine } from "./engine/engine";
import type { Hub } from "./hub";
import { ConnectionLimit } from "./servers/connection-limit";
import { serveHttp } from "./servers/http/server";
import { serveRtsp } from "./servers/rtsp/server";
import { servicesOf } from "./services";

export interface Servers {
  /** Catches up with a reloaded config. */
  follow(): Promise<void>;
  close(): Promise<void>;
}

function localNetworks(): string[] {
  return Object.values(networkInterfaces()).flatMap((addresses) => addresses?.flatMap(({ cidr }) => cidr ?? []) ?? []);
}

/** `startStreams` runs once the ports are ours, so that a daemon that cannot listen never touches a recording. */
export async function serve(hub: Hub, engine: Engine, startStreams: () => void): Promise<Servers> {
  const { api } = hub.config;
  const { streams } = hub;
  const rtspPort = (): number | undefined => rtsp?.port;
  const services = servicesOf(hub, engine, { clock: systemClock, findConnection, localNetworks, rtspPort });
  watchLogLoss((warning) => services.warnings.set("log", warning));
  const connections = new ConnectionLimit();
  const rtsp = serveRtsp(services, connections);
  const http = serveHttp(services, connections);
  startStreams();
  const names = streams.all.map(({ name }) => name).join(", ");
  log.info(
    `ros3d-stream ${version} serves ${names}: HTTP on port ${api.port}${rtsp ? `, RTSP on port ${rtsp.port}` : ""}`,
  );

  let announced: { service: Service; announcement: Announcement } | undefined;
  const follow = async (): Promise<void> => {
    const { enabled, name, backend } = hub.config.discovery;
    const names = streams.all.map((stream) => stream.name);
    const service = { name, backend, bind: api.bind, apiPort: api.port, rtspPort: rtsp?.port, streams: names };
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
      connections.close();
      rtsp?.close();
      await Promise.all([http.close(), announced?.announcement.close()]);
    },
  };
}
