/** Wires the servers and the announcement to the hub. */

import { hostname } from "node:os";
import { version } from "../../package.json";
import type { Announcement, Service } from "../features/discovery/service";
import { usesMavlink } from "../features/mavlink/config";
import type { MavlinkServer } from "../features/mavlink/server";
import { serveRtsp } from "../features/rtsp/server";
import type { TlsPorts } from "../features/tls/ports";
import { systemClock } from "../platform/base/clock";
import { log, watchLogLoss } from "../platform/base/log";
import { findConnection } from "../platform/libc/address";
import { isTrustedConnection } from "../platform/system/local-users";
import { attachedNetworks, searchDomains } from "../platform/system/networks";
import type { Engine } from "./engine/engine";
import { serveHttp } from "./http/server";
import type { Hub } from "./hub";
import { ConnectionLimit } from "./net/connection-limit";
import { servicesOf } from "./services";

export interface Servers {
  /** Catches up with a reloaded config. */
  follow(): Promise<void>;
  close(): Promise<void>;
}

/** `startStreams` runs once the ports are ours, so that a daemon that cannot listen never touches a recording. */
export async function serve(hub: Hub, engine: Engine, startStreams: () => void): Promise<Servers> {
  const { api } = hub.config;
  const { streams } = hub;
  const rtspPort = (): number | undefined => rtsp?.port;
  let tls: TlsPorts | undefined;
  const services = servicesOf(hub, engine, {
    clock: systemClock,
    findConnection,
    isTrustedConnection,
    ownNames: () => ({
      names: [hostname(), hub.config.mavlink.host ?? "", ...(tls?.names ?? [])],
      domains: searchDomains(),
    }),
    localNetworks: attachedNetworks,
    rtspPort,
    tls: () => tls?.status,
  });
  watchLogLoss((warning) => services.warnings.set("log", warning));
  const connections = new ConnectionLimit();
  const rtsp = serveRtsp(services, connections);
  const http = serveHttp(services, connections);
  /** Loaded once a config has a certificate. */
  const tlsPorts = async (): Promise<TlsPorts | undefined> => {
    if (tls || !hub.config.tls.certificate) return tls;
    tls = new (await import("../features/tls/ports")).TlsPorts(
      { http: http.listenSecurely, rtsp: rtsp?.listenSecurely },
      hub.warnings,
    );
    return tls;
  };
  if (hub.config.tls.certificate) (await tlsPorts())?.start(hub.config.tls);
  startStreams();
  const names = streams.all.map(({ name }) => name).join(", ");
  log.info(
    `ros3d-stream ${version} serves ${names}: HTTP on port ${api.port}${rtsp?.port ? `, RTSP on port ${rtsp.port}` : ""}`,
  );

  let announced: { service: Service; announcement: Announcement } | undefined;
  let mavlink: MavlinkServer | undefined;
  const follow = async (): Promise<void> => {
    if (!mavlink && usesMavlink(hub.config)) {
      const { MavlinkServer } = await import("../features/mavlink/server");
      mavlink = new MavlinkServer(await services.withRecordings(), engine.resolve);
    }
    mavlink?.follow();
    const { name, backend } = hub.config.discovery;
    // An announcement names the plain ports.
    const enabled = hub.config.discovery.enabled && !hub.config.tls.only;
    const names = streams.all.map((stream) => stream.name);
    const service = { name, backend, bind: api.bind, apiPort: api.port, rtspPort: rtsp?.port, streams: names };
    if (Bun.deepEquals(announced?.service, enabled ? service : undefined)) return;
    await announced?.announcement.close();
    announced = enabled
      ? { service, announcement: (await import("../features/discovery/announce")).announce(service) }
      : undefined;
  };
  await follow();

  return {
    async follow() {
      (await tlsPorts())?.reload(hub.config.tls);
      await follow();
    },
    async close() {
      connections.close();
      mavlink?.close();
      tls?.close();
      rtsp?.close();
      await Promise.all([http.close(), announced?.announcement.close()]);
    },
  };
}
