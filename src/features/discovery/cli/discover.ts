import type { Invocation } from "../../../cli/shared/invocation";
import { table } from "../../../client/table";
import { browse } from "../browse";
import type { DISCOVER } from "./commands";

export async function run({ flags }: Invocation<typeof DISCOVER>): Promise<number> {
  const devices = await browse();
  if (flags.json) console.log("%s", JSON.stringify(devices, null, 2));
  else if (devices.length === 0)
    console.error("%s", "No device answered. Discovery needs UDP port 5353, and crosses no router.");
  else {
    const rows = devices.map(({ name, addresses, port, rtsp_port, streams, id }) => {
      return [name, `${addresses[0]}:${port}`, String(rtsp_port ?? "-"), streams.join(", ") || "-", id ?? "-"];
    });
    console.log("%s", table([["NAME", "ADDRESS", "RTSP", "STREAMS", "ID"], ...rows]));
  }
  return 0;
}
