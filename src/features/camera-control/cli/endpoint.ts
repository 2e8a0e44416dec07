import { deviceAt } from "../../../cli/shared/device";
import type { Invocation } from "../../../cli/shared/invocation";
import { onStopSignal } from "../../../cli/shared/stop-signals";
import { log } from "../../../platform/base/log";
import { claimSocketPath } from "../../../platform/system/instance";
import { SystemdNotifier } from "../../../platform/system/notify";
import { Endpoint } from "../endpoint/endpoint";
import { socketPath } from "../endpoint/protocol";
import { alreadyServed, serveEndpoint } from "../endpoint/server";
import type { ENDPOINT } from "./commands";

export async function run({ flags, schema }: Invocation<typeof ENDPOINT>): Promise<number> {
  const fromEnvironment = (flags.config === undefined && process.env.ROS3D_CAMERA) || undefined;
  const api = deviceAt(schema, flags.camera ?? fromEnvironment, flags, "operate");
  const path = socketPath(flags.socket);
  if (!claimSocketPath(path)) throw alreadyServed(path);
  const stopped = new Promise<void>((resolve) => onStopSignal(resolve));
  const notifier = new SystemdNotifier();
  const endpoint = new Endpoint(api, flags.sink ?? (process.env.ROS3D_SINK || undefined));
  const closeSocket = await serveEndpoint(path, endpoint);
  log.info(`listening on ${path}, for the camera at ${api.url.host}`);
  notifier.ready();

  await stopped;
  notifier.stopping();
  closeSocket();
  await endpoint.close();
  notifier.close();
  return 0;
}
