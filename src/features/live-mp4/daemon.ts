import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { liveMp4Api } from "./routes";
import { Mp4Viewers } from "./viewers";

export function start(services: Services): DaemonPart {
  const viewers = new Mp4Viewers(services);
  return {
    routes: (routes) => liveMp4Api(routes, services, viewers),
    // Their replies have to end before the HTTP server closes.
    stop() {
      for (const session of services.sessions.all)
        if (session.viewer.protocol === "mp4") session.close("the daemon is stopping");
    },
  };
}
