import { parseArguments } from "../../cli/arguments";
import { table } from "../../client/table";
import { browse } from "./browse";

export async function run(args: string[]): Promise<number> {
  const { flags } = parseArguments("discover", args);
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
