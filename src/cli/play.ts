import { parsePort } from "../client/address";
import { table } from "../client/table";
import { Viewing } from "../client/viewing";
import { browse } from "../features/discovery/browse";
import { UserError } from "../platform/base/errors";
import { log } from "../platform/base/log";
import { parseArguments } from "./arguments";
import { deviceAt } from "./device";
import { onStopSignal } from "./stop-signals";

async function theOnlyDevice(): Promise<string> {
  const found = (await browse()).map(({ name, addresses, port }) => ({ name, host: `${addresses[0]}:${port}` }));
  const [device] = found;
  if (!device) throw new UserError("found no device on the network; name one: ros3d-stream play HOST");
  if (found.length > 1) {
    const choices = table(found.map(({ name, host }) => [`  ros3d-stream play ${host}`, `(${name})`]));
    throw new UserError(`found ${found.length} devices; name one:\n${choices}`);
  }
  log.info(`found "${device.name}" at ${device.host}`);
  return device.host;
}

export async function run(args: string[]): Promise<number> {
  const { flags, operands } = parseArguments("play", args);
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
    deviceAt(host ?? (flags.config === undefined ? await theOnlyDevice() : undefined), flags, "view"),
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
