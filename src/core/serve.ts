/** Gives the hub the real machine, and opens the ports. */

import { hostname } from "node:os";
import { version } from "../../package.json";
import { systemClock } from "../platform/base/clock";
import { log, watchLogLoss } from "../platform/base/log";
import { findConnection } from "../platform/libc/address";
import { isTrustedConnection } from "../platform/system/local-users";
import { attachedNetworks, searchDomains } from "../platform/system/networks";
import type { Config } from "./config/config";
import type { AssembledStream, Engine } from "./engine/engine";
import { createApp } from "./http/app";
import { serveHttp } from "./http/server";
import { Hub, type StartFeature } from "./hub";
import { ConnectionLimit } from "./net/connection-limit";

export interface Daemon {
  hub: Hub;
  close(): Promise<void>;
}

/** The streams start once the ports are ours, so that a daemon that cannot listen never touches a recording. */
export function serve(config: Config, engine: Engine, streams: AssembledStream[], features: StartFeature[]): Daemon {
  const connections = new ConnectionLimit();
  const machine = {
    clock: systemClock,
    connections,
    findConnection,
    isTrustedConnection,
    ownNames: () => ({ names: [hostname()], domains: searchDomains() }),
    localNetworks: attachedNetworks,
  };
  const hub = new Hub(config, engine, machine, features);
  watchLogLoss((warning) => hub.warnings.set("log", warning));
  const closeHttp = serveHttp(hub, createApp(hub, hub.parts));
  for (const part of hub.parts) part.listen?.();
  hub.configure(config, streams);
  const names = hub.streams.all.map(({ name }) => name).join(", ");
  const plain = [...hub.ports.open].filter(([scheme]) => !hub.ports.secureListeners.has(scheme));
  const ports = plain.map(([scheme, port]) => `${scheme.toUpperCase()} on port ${port}`).join(", ");
  log.info(`ros3d-stream ${version} serves ${names}: ${ports}`);
  for (const part of hub.parts) part.started?.();
  return {
    hub,
    async close() {
      connections.close();
      await Promise.all([closeHttp(), hub.close()]);
    },
  };
}
