import { TOPIC, TOPIC_RULE } from "../../api/data";
import { key, optional, type ValuesOf } from "../../core/config/key";
import type { ConfigPart } from "../../core/config/schema";
import { isOff, listenAddress, peerAddress, type UdpAddress } from "../../core/config/udp-address";
import { list, matching } from "../../core/config/values";

/** A bare port means loopback. */
function orBarePort(read: typeof peerAddress): (text: string) => UdpAddress | undefined {
  return (text) => read(text.replace(/^(?=\d+$)/, "127.0.0.1:"), 9920);
}

function topics(text: string): string[] {
  return isOff(text) ? [] : list(matching(TOPIC, `a topic, which is ${TOPIC_RULE}`))(text);
}

const KEYS = {
  listen: optional(orBarePort(listenAddress)),
  send_to: optional(orBarePort(peerAddress)),
  public: key(topics, []),
};

declare module "../../core/config/config" {
  interface Config {
    /** `isOn`: the config has the section, which needs no key for MAVLink's topics and KLV. */
    data: ValuesOf<typeof KEYS> & { isOn: boolean };
  }
}

export const config: ConfigPart = {
  sections: { data: KEYS },
  settle({ data }, { has, report }) {
    data.isOn = has("data");
    if (data.listen && Bun.deepEquals(data.listen, data.send_to))
      report("error", "data", "send_to", "send_to: that is where the daemon itself listens; give your program's port");
  },
  ports: ({ data: { listen } }) =>
    listen ? [{ scheme: "data", transport: "udp", section: "data", key: "listen", port: listen.port }] : [],
};
