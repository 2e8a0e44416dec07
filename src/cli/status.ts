import { describeStatus } from "../client/report";
import { parseArguments } from "./arguments";
import { deviceAt } from "./device";

export async function run(args: string[]): Promise<number> {
  const { flags, operands } = parseArguments("status", args);
  const api = deviceAt(operands[0], flags, "view");
  const status = await api.status();
  console.log("%s", flags.json ? JSON.stringify(status, null, 2) : describeStatus(api.url.host, status));
  return 0;
}
