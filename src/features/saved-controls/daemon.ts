import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { stateFolder } from "../../platform/system/state-folder";
import { fileIn } from "./file";
import { savedControlsApi } from "./routes";
import { Store } from "./store";

export function start(services: Services): DaemonPart {
  const store = new Store(fileIn(stateFolder(), services.config().api.port), services);
  return {
    operatorRoutes: (routes) => savedControlsApi(routes, store),
    followConfig: () => store.load(),
  };
}
