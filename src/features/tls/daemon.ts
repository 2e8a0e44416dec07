import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { TlsPorts } from "./ports";
import { STATUS } from "./schemas";

export function start(services: Services): DaemonPart {
  const ports = new TlsPorts(services);
  return {
    schemas: { status: STATUS },
    listen: () => ports.start(services.config().tls),
    reloaded: () => ports.reload(services.config().tls),
    status: () => ({ tls: ports.status }),
    hostNames: () => ports.names,
    stop: () => ports.close(),
  };
}
