import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { Camera } from "./camera";
import { CAMERA_ERRORS, cameraApi } from "./routes";

export function start(services: Services): DaemonPart {
  const { autostart } = services.config().camera;
  const camera = new Camera(services.streams, autostart);
  services.streams.startsEnabled = autostart;
  return { routes: (routes) => cameraApi(routes, services, camera), wording: CAMERA_ERRORS };
}
