import { version } from "../../package.json";
import type { Status } from "../api/types";
import { Refusal } from "../platform/base/refusal";
import { Access, type AccessSurroundings } from "./access/access";
import { webrtcPort } from "./config/config";
import type { Services } from "./context";
import type { Engine } from "./engine/engine";
import type { Hub } from "./hub";
import type { Viewer } from "./sessions/session";

const LOCKED_OUT = "a reload has changed who may watch";

/** What the servers learn of the machine. */
export interface Surroundings extends AccessSurroundings, Pick<Services, "findConnection" | "isTrustedConnection"> {
  /** Nothing where RTSP is not served. */
  rtspPort(): number | undefined;
  tls?(): Status["tls"] | undefined;
}

/** The hub, as the servers see it. */
export function servicesOf(hub: Hub, engine: Engine, surroundings: Surroundings): Services {
  const { clock, findConnection, isTrustedConnection, rtspPort } = surroundings;
  const { streams, sessions, transcoding, snapshots, camera } = hub;
  const access = new Access(() => hub.config.api, surroundings);
  // A reload may change the tokens while a viewer is waiting for its stream, and afterwards.
  const mayView = ({ credentials }: Viewer): boolean => !credentials || access.stillAllows("view", credentials);
  sessions.guards.push((_, viewer) => {
    if (!mayView(viewer)) throw new Refusal("unauthorized", LOCKED_OUT);
  });
  hub.configured.on(() => {
    for (const session of sessions.all) if (!mayView(session.viewer)) session.close(LOCKED_OUT);
  });
  const services: Services = {
    config: () => hub.config,
    clock,
    access,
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
    isTrustedConnection,
  };
  return services;
}
