import { writeFileSync } from "node:fs";
import { messageOf, UserError } from "../platform/base/errors";
import { printable } from "../platform/base/printable";
import type { SNAPSHOT } from "./commands";
import { deviceAt } from "./shared/device";
import type { Invocation } from "./shared/invocation";

export async function run({ flags, operands, schema }: Invocation<typeof SNAPSHOT>): Promise<number> {
  const [given] = operands;
  if (given === "-" && process.stdout.isTTY) throw new UserError("a JPEG is no use on a terminal; name a file");
  const api = deviceAt(schema, flags.host, flags, "view");
  const stream = flags.stream ?? (await api.status()).streams[0]?.name ?? "stream";
  const jpeg = await api.snapshot(stream, flags.rendition);
  if (given === "-") {
    await Bun.write(Bun.stdout, jpeg);
    return 0;
  }
  // The stream's name may have come from the device, and must not lead to another folder.
  const file = given ?? `${stream.replace(/[^\w.-]/g, "_")}-${new Date().toISOString().replace(/[-:]/g, "")}.jpg`;
  try {
    writeFileSync(file, jpeg, { flag: given === undefined ? "wx" : "w" });
  } catch (error) {
    throw new UserError(`cannot write ${file}: ${messageOf(error)}`);
  }
  console.log("%s", printable(file));
  return 0;
}
