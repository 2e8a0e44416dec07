import { parseArguments } from "../../../cli/arguments";
import { deviceAt } from "../../../cli/device";
import { onStopSignal } from "../../../cli/stop-signals";
import { log } from "../../../platform/base/log";
import { claimSocketPath } from "../../../platform/system/instance";
import { SystemdNotifier } from "../../../platform/system/notify";
import { Endpoint } from "./endpoint";
import { socketPath } from "./protocol";
import { alreadyServed, serveEndpoint } from "./server";

export async function run(args: string[]): Promise<number> {
  const { flags } = parseArguments("endpoint", args);
  const fromEnvironment = (flags.config === undefined && process.env.ROS3D_CAMERA) || undefined;
  const api = deviceAt(flags.camera ?? fromEnvironment, flags, "operate");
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
