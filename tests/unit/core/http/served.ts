import { createApp } from "../../../../src/core/http/app";
import { afterTest } from "../../../support/cleanup";
import { httpClient } from "../../../support/http";
import { rig } from "../rig";

/** The HTTP app on a loopback port, in front of a hub with a fake engine. */
export function served(keys = "", options = {}) {
  const daemon = rig(keys, options);
  const handle = createApp(daemon.hub, daemon.hub.parts);
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch: (request, own) => handle(request, { server: own, port: own.port, isSecure: false }),
  });
  afterTest(() => server.stop(true));
  const { port } = server;
  return { ...daemon, port, ...httpClient(`http://127.0.0.1:${port}`, daemon.hub.config().api.admin_token) };
}
