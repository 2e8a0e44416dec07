import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { usesMavlink } from "./config";
import { mavlinkApi } from "./routes";
import { MavlinkServer } from "./server";

export function start(services: Services): DaemonPart {
  const { config } = services;
  let server: MavlinkServer | undefined;
  const follow = (): void => {
    if (usesMavlink(config())) server ??= new MavlinkServer(services);
    server?.follow();
  };
  return {
    routes: (routes) => mavlinkApi(routes, services),
    started: follow,
    reloaded: follow,
    hostNames: () => [config().mavlink.host ?? []].flat(),
    stop: () => server?.close(),
  };
}
