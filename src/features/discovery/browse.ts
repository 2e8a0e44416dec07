import { messageOf } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import { type Device, DeviceList } from "./devices";
import { type Message, message } from "./dns";
import { interfacesUp, MdnsSocket } from "./links";

/** Milliseconds of listening after each query. A responder that has just answered someone else is mute for a second. */
const ROUNDS_MS = [1100, 400, 300];
/** As many as fit in one packet, with the longest labels. */
const MAX_QUESTIONS = 14;

/** Asks every link for its devices. It needs no Avahi, and runs beside one. */
export async function browse(): Promise<Device[]> {
  const list = new DeviceList();
  const collect = (received: Message): void => {
    if (received.response) list.add(received);
  };
  const links: MdnsSocket[] = [];
  for (const via of interfacesUp()) {
    try {
      links.push(await MdnsSocket.open(via, collect));
    } catch (error) {
      log.warning(`cannot search on ${via.name}: ${messageOf(error)}`);
    }
  }
  for (const wait of ROUNDS_MS) {
    const query = message({ questions: list.questions().slice(0, MAX_QUESTIONS) });
    for (const link of links) link.send(query);
    await Bun.sleep(wait);
  }
  for (const link of links) link.close();
  return list.devices((address) => links.some((link) => link.isNeighbour(address)) && !address.startsWith("127."));
}
