import { browse } from "./browse";

export async function findDevices(): Promise<{ name: string; host: string }[]> {
  return (await browse()).map(({ name, addresses, port }) => ({ name, host: `${addresses[0]}:${port}` }));
}
