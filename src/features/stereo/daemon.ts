import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { STATUS } from "./schemas";
import { Stereo } from "./stereo";

export function start(services: Services): DaemonPart {
  const stereo = new Stereo(services.streams, services.clock);
  return {
    schemas: { status: STATUS },
    followConfig: () => stereo.configure(services.config()),
    status: () => ({ stereo: stereo.status() }),
  };
}
