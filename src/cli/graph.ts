import { loadConfig } from "../core/config/load";
import { messageOf, UserError } from "../platform/base/errors";
import { log } from "../platform/base/log";
import { maskPasswords } from "../platform/base/redact";
import { runOnSource } from "../worker/protocol/job";
import type { GRAPH } from "./commands";
import type { Invocation } from "./shared/invocation";
import { timesFor } from "./trial-times";

export async function run({ flags, operands, gst, schema }: Invocation<typeof GRAPH>): Promise<number> {
  const { config, problems } = loadConfig(schema, flags.config, flags);
  for (const { severity, message } of problems) log[severity](message);
  if (!config) return 1;
  const stream = config.streams.find(({ name }) => name === (operands[0] ?? name));
  if (!stream) {
    throw new UserError(
      `no stream "${operands[0]}"; the streams are ${config.streams.map(({ name }) => name).join(", ")}`,
    );
  }
  const { timeoutSeconds, timeoutMs } = timesFor(stream);
  const input = {
    pipeline: stream.pipeline,
    command: stream.command,
    fingerprint: stream.fingerprint,
    values: {},
    timeoutSeconds,
  };
  const { graph } = await runOnSource("probe", input, { timeoutMs, gstFlags: gst }).catch((error) => {
    throw new UserError(`${stream.origin}: ${messageOf(error)}`);
  });
  await Bun.write(Bun.stdout, maskPasswords(graph));
  return 0;
}
