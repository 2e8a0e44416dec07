import { describeStatus } from "../client/report";
import type { STATUS } from "./commands";
import { deviceAt } from "./shared/device";
import type { Invocation } from "./shared/invocation";

export async function run({ flags, operands, schema }: Invocation<typeof STATUS>): Promise<number> {
  const api = deviceAt(schema, operands[0], flags, "view");
  const status = await api.status();
  console.log("%s", flags.json ? JSON.stringify(status, null, 2) : describeStatus(api.url.host, status));
  return 0;
}
