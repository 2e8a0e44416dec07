import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { Lock } from "../../platform/base/lock";
import { announce } from "./announce";
import type { Announcement, Service } from "./service";

export function start(services: Services): DaemonPart {
  const lock = new Lock();
  let announced: { service: Service; announcement: Announcement } | undefined;

  const wanted = (): Service | undefined => {
    const { api, discovery, plainPortsAreLocal } = services.config();
    // An announcement names the plain ports.
    if (!discovery.enabled || plainPortsAreLocal) return undefined;
    const { name, backend } = discovery;
    const streams = services.streams.all.map((stream) => stream.name);
    return { name, backend, bind: api.bind, apiPort: api.port, rtspPort: services.ports.open.get("rtsp"), streams };
  };
  const show = (service: Service | undefined): Promise<void> =>
    lock.hold(async () => {
      if (Bun.deepEquals(announced?.service, service)) return;
      await announced?.announcement.close();
      announced = service && { service, announcement: announce(service) };
    });
  const follow = (): void => void show(wanted());

  return { started: follow, reloaded: follow, close: () => show(undefined) };
}
