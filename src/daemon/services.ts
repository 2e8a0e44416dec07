import { version } from "../../package.json";
import type { Status } from "../common/api/types";
import type { Clock } from "../common/base/clock";
import { webrtcPort } from "../common/config/config";
import { Access } from "./access/access";
import type { Engine } from "./engine/engine";
import type { Hub } from "./hub";
import type { FindConnection } from "./servers/listening";
import type { Services } from "./servers/services";

/** What the servers learn of the machine. */
export interface Surroundings {
  clock: Clock;
  findConnection: FindConnection;
  /** The directly attached networks, as CIDRs. */
  localNetworks(): string[];
  /** Nothing where RTSP is not served. */
  rtspPort(): number | undefined;
  tls?(): Status["tls"] | undefined;
}

/** The hub, as the servers see it. */
export function servicesOf(hub: Hub, engine: Engine, surroundings: Surroundings): Services {
  const { clock, findConnection, localNetworks, rtspPort } = surroundings;
  const { streams, sessions, transcoding, snapshots, camera } = hub;
  const services: Services = {
    config: () => hub.config,
    clock,
    access: new Access(() => hub.config.api, clock, localNetworks),
    streams,
    sessions,
    transcoding,
    mp4Viewers: () => hub.mp4Viewers(),
    snapshots,
    withRecordings: async () => ({ ...services, recordings: await hub.loadRecordings() }),
    camera,
    status: () => ({
      version,
      engine: engine.name,
      uptime: Math.round(process.uptime()),
      keepalive: hub.config.main.keepalive,
      max_clients: hub.config.main.max_clients,
      rtsp_port: rtspPort() ?? null,
      webrtc_port: hub.config.webrtc.enabled ? webrtcPort(hub.config) : null,
      tls: surroundings.tls?.() ?? null,
      streams: hub.status(),
      stereo: hub.stereo.status(),
      warnings: hub.warnings.all,
    }),
    warnings: hub.warnings,
    statusChanged: hub.changed,
    totalsOf: (stream) => hub.deliveries.of(stream).totals,
    requireRoom: () => engine.requireRoom(),
    noteLoad: (sender, load) => hub.overload.noteLoad(sender, load),
    atExit: (finish) => void hub.finishers.push(finish),
    findConnection,
  };
  return services;
}
