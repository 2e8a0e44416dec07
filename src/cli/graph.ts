import { messageOf, UserError } from "../common/base/errors";
import { log } from "../common/base/log";
import { redact } from "../common/base/redact";
import { loadConfig } from "../common/config/load";
import { parseArguments } from "./arguments";
import { inspect, timesFor } from "./inspector";

export async function run(args: string[]): Promise<number> {
  const { flags, operands, gst } = parseArguments("graph", args);
  const { config, problems } = loadConfig(flags.config, flags);
  for (const { severity, message } of problems) log[severity](message);
  if (!config) return 1;
  const stream = config.streams.find(({ name }) => name === (operands[0] ?? name));
  if (!stream) {
    throw new UserError(
      `no stream "${operands[0]}"; the streams are ${config.streams.map(({ name }) => name).join(", ")}`,
    );
  }
  const { timeoutSeconds, seconds } = timesFor(stream);
  const dot = await inspect("graph", { pipeline: stream.pipeline, timeoutSeconds }, { seconds, gst }).catch((error) => {
    throw new UserError(`${stream.origin}: ${messageOf(error)}`);
  });
  await Bun.write(Bun.stdout, redact(dot));
  return 0;
}
