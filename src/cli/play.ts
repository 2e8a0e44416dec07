import { parsePort } from "../client/address";
import { table } from "../client/table";
import { Viewing } from "../client/viewing";
import type { Feature } from "../core/feature";
import { UserError } from "../platform/base/errors";
import { log } from "../platform/base/log";
import type { PLAY } from "./commands";
import { deviceAt } from "./shared/device";
import type { Invocation } from "./shared/invocation";
import { onStopSignal } from "./shared/stop-signals";

async function theOnlyDevice(features: Feature[]): Promise<string> {
  const finders = await Promise.all(features.flatMap(({ finder }) => finder?.() ?? []));
  const found = (await Promise.all(finders.map(({ findDevices }) => findDevices()))).flat();
  const [device] = found;
  if (!device) throw new UserError("found no device on the network; name one: ros3d-stream play HOST");
  if (found.length > 1) {
    const choices = table(found.map(({ name, host }) => [`  ros3d-stream play ${host}`, `(${name})`]));
    throw new UserError(`found ${found.length} devices; name one:\n${choices}`);
  }
  log.info(`found "${device.name}" at ${device.host}`);
  return device.host;
}

export async function run({ flags, operands, schema, features }: Invocation<typeof PLAY>): Promise<number> {
  // A number alone is the receive port.
  const [host, receivePort] =
    operands.length === 1 && /^\d+$/.test(operands[0] ?? "") ? [undefined, ...operands] : operands;
  const port = receivePort === undefined ? undefined : parsePort(receivePort, "RECEIVE_PORT");
  let viewing: Viewing | undefined;
  onStopSignal(() => {
    if (!viewing) process.exit(0);
    viewing.stop();
  });
  viewing = new Viewing(
    deviceAt(schema, host ?? (flags.config === undefined ? await theOnlyDevice(features) : undefined), flags, "view"),
    {
      stream: flags.stream,
      rendition: flags.rendition,
      port,
      sink: flags.sink,
    },
  );
  await viewing.run();
  return 0;
}
