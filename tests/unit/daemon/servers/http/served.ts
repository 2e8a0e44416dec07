import { createApp } from "../../../../../src/daemon/servers/http/app";
import { afterTest } from "../../../../support/cleanup";
import { httpClient } from "../../../../support/http";
import { rig } from "../../rig";

/** The HTTP app on a loopback port, in front of a hub with a fake engine. */
export function served(keys = "", options = {}) {
  const daemon = rig(keys, options);
  const app = createApp(daemon.services).listen({ hostname: "127.0.0.1", port: 0 });
  afterTest(() => app.stop(true));
  const { port } = app.server;
  return { ...daemon, port, ...httpClient(`http://127.0.0.1:${port}`, daemon.hub.config.api.admin_token) };
}
