import { DEFAULT_NAME } from "./config";
import { type DnsRecord, type Message, type Name, nameKey, type Question, sameName, sameRecord } from "./dns";
import { typeName } from "./records";
import { HTTP_TYPE, PRODUCT, RTSP_TYPE } from "./service";

const MAX_RECORDS = 4096;

export interface Device {
  name: string;
  /** The best first. */
  addresses: string[];
  port: number;
  rtsp_port: number | null;
  /** These are null or empty for the original Vala daemon, which has no TXT record. */
  id: string | null;
  api: string | null;
  version: string | null;
  streams: string[];
}

/** An address that works from other machines too comes before a link-local one, and loopback comes last. */
function rank(address: string): number {
  return address.startsWith("127.") ? 2 : address.startsWith("169.254.") ? 1 : 0;
}

/** Puts devices together from the records heard on the network. */
export class DeviceList {
  private readonly records = new Map<string, DnsRecord[]>();
  private size = 0;

  add(response: Message): void {
    for (const record of [...response.answers, ...response.additionals]) {
      if (record.type === "NSEC") continue;
      const before = this.find(record.name, record.type);
      const after = before.filter((known) => !sameRecord(known, record));
      if (record.ttl > 0 && this.size < MAX_RECORDS) after.push(record);
      this.size += after.length - before.length;
      const key = `${record.type}${nameKey(record.name)}`;
      if (after.length > 0) this.records.set(key, after);
      else this.records.delete(key);
    }
  }

  /** What to ask next: who is there, and whatever a responder left out. */
  questions(): Question[] {
    const wanted = [HTTP_TYPE, RTSP_TYPE]
      .flatMap((type) => this.instances(type))
      .flatMap((name): Question[] => [
        { name, type: "SRV" },
        { name, type: "TXT" },
        ...this.find(name, "SRV").map((service) => ({ name: service.data.target, type: "A" })),
      ]);
    return [
      ...[HTTP_TYPE, RTSP_TYPE].map((type) => ({ name: typeName(type), type: "PTR" })),
      ...wanted.filter(({ name, type }) => this.find(name, type).length === 0),
    ];
  }

  /** `reachable` tells which addresses are on a network of ours. */
  devices(reachable: (address: string) => boolean): Device[] {
    const found = this.instances(HTTP_TYPE).flatMap((instance): Device[] => {
      const [name = ""] = instance;
      const service = this.find(instance, "SRV").at(-1);
      const text = this.textOf(instance);
      if (!service || (text.get("product") !== PRODUCT && !name.startsWith(DEFAULT_NAME))) return [];
      const addresses = this.find(service.data.target, "A").map(({ data }) => data);
      if (addresses.length === 0) return [];
      addresses.sort((one, other) => Number(reachable(other)) - Number(reachable(one)) || rank(one) - rank(other));
      const id = text.get("id") ?? null;
      // Avahi numbers the two services of a device apart, so their names need not match.
      const rtsp = this.instances(RTSP_TYPE)
        .filter((other) => this.textOf(other).get("id") === id)
        .flatMap((other) => this.find(other, "SRV"))
        .find((other) => sameName(other.data.target, service.data.target));
      return [
        {
          name,
          addresses,
          port: service.data.port,
          rtsp_port: rtsp?.data.port ?? null,
          id,
          api: text.get("api") ?? null,
          version: text.get("version") ?? null,
          streams: text.get("streams")?.split(",").filter(Boolean) ?? [],
        },
      ];
    });
    return found.sort((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }));
  }

  private find<Type extends string>(name: Name, type: Type): (DnsRecord & { type: Type })[] {
    return (this.records.get(`${type}${nameKey(name)}`) ?? []) as (DnsRecord & { type: Type })[];
  }

  private instances(type: string): Name[] {
    return this.find(typeName(type), "PTR").map(({ data }) => data);
  }

  /** Keys ignore case, and the first of a key counts (RFC 6763 section 6.4). */
  private textOf(instance: Name): Map<string, string> {
    const pairs = new Map<string, string>();
    for (const text of this.find(instance, "TXT").at(-1)?.data ?? []) {
      const [key = "", ...value] = text.toString().split("=");
      if (key && !pairs.has(key.toLowerCase())) pairs.set(key.toLowerCase(), value.join("="));
    }
    return pairs;
  }
}
