import {
  type DnsRecord,
  type Message,
  type Name,
  nameKey,
  type Question,
  SRV_PORT,
  sameName,
  sameRecord,
  TYPE,
} from "./dns";
import { decodeText, targetOf } from "./dns-decode";
import { typeName } from "./records";
import { DEFAULT_NAME, HTTP_TYPE, PRODUCT, RTSP_TYPE } from "./service";

const MAX_RECORDS = 4096;
const KEPT_TYPES: number[] = [TYPE.PTR, TYPE.SRV, TYPE.TXT, TYPE.A];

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
      if (!KEPT_TYPES.includes(record.type)) continue;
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
        { name, type: TYPE.SRV },
        { name, type: TYPE.TXT },
        ...this.find(name, TYPE.SRV).map((service) => ({ name: targetOf(service), type: TYPE.A })),
      ]);
    return [
      ...[HTTP_TYPE, RTSP_TYPE].map((type) => ({ name: typeName(type), type: TYPE.PTR })),
      ...wanted.filter(({ name, type }) => this.find(name, type).length === 0),
    ];
  }

  /** `reachable` tells which addresses are on a network of ours. */
  devices(reachable: (address: string) => boolean): Device[] {
    const found = this.instances(HTTP_TYPE).flatMap((instance): Device[] => {
      const [name = ""] = instance;
      const service = this.find(instance, TYPE.SRV).at(-1);
      const text = this.textOf(instance);
      if (!service || (text.get("product") !== PRODUCT && !name.startsWith(DEFAULT_NAME))) return [];
      const addresses = this.find(targetOf(service), TYPE.A).map(({ data }) => data.join("."));
      if (addresses.length === 0) return [];
      addresses.sort((one, other) => Number(reachable(other)) - Number(reachable(one)) || rank(one) - rank(other));
      const id = text.get("id") ?? null;
      // Avahi numbers the two services of a device apart, so their names need not match.
      const rtsp = this.instances(RTSP_TYPE)
        .filter((other) => this.textOf(other).get("id") === id)
        .flatMap((other) => this.find(other, TYPE.SRV))
        .find((other) => sameName(targetOf(other), targetOf(service)));
      return [
        {
          name,
          addresses,
          port: service.data.readUInt16BE(SRV_PORT),
          rtsp_port: rtsp?.data.readUInt16BE(SRV_PORT) ?? null,
          id,
          api: text.get("api") ?? null,
          version: text.get("version") ?? null,
          streams: text.get("streams")?.split(",").filter(Boolean) ?? [],
        },
      ];
    });
    return found.sort((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }));
  }

  private find(name: Name, type: number): DnsRecord[] {
    return this.records.get(`${type}${nameKey(name)}`) ?? [];
  }

  private instances(type: string): Name[] {
    return this.find(typeName(type), TYPE.PTR).map(targetOf);
  }

  private textOf(instance: Name): Map<string, string> {
    return decodeText(this.find(instance, TYPE.TXT).at(-1)?.data ?? Buffer.alloc(0));
  }
}
