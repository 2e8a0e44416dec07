import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { pageFiles } from "./routes";

export function start(services: Services): DaemonPart {
  return { routes: (routes) => pageFiles(routes, services) };
}
