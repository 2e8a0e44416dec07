/** A device's offers as DNS-SD records (RFC 6763). */
import { type DnsRecord, type Name, TYPE } from "./dns";
import { encodeName, encodeStrings, shorts } from "./dns-encode";
import { digest, type Offer } from "./service";

/** RFC 6762 section 10: short for what names a host, long for the rest. */
const HOST_TTL_S = 120;
const OTHER_TTL_S = 4500;

export function typeName(type: string): Name {
  return [...type.split("."), "local"];
}

/** The records for one link, on which the device has `addresses`. */
export function recordsOf(label: string, offers: Offer[], addresses: string[]): DnsRecord[] {
  // The machine's own host name is left to Avahi or systemd-resolved, which would see our records as a conflict.
  const id = offers[0]?.txt.find((pair) => pair.startsWith("id="));
  const host = [`ros3d-${digest(`${id} ${label}`, 8)}`, "local"];
  const pointer = (name: Name, target: Name): DnsRecord => {
    return { name, type: TYPE.PTR, unique: false, ttl: OTHER_TTL_S, data: encodeName(target) };
  };
  const unique = (name: Name, type: number, data: Buffer): DnsRecord => {
    return { name, type, unique: true, ttl: type === TYPE.TXT ? OTHER_TTL_S : HOST_TTL_S, data };
  };
  return [
    ...offers.flatMap(({ type, port, txt }) => {
      const instance = [label, ...typeName(type)];
      return [
        pointer(typeName("_services._dns-sd._udp"), typeName(type)),
        pointer(typeName(type), instance),
        unique(instance, TYPE.SRV, Buffer.concat([shorts(0, 0, port), encodeName(host)])),
        unique(instance, TYPE.TXT, encodeStrings(txt)),
      ];
    }),
    ...addresses.map((address) => unique(host, TYPE.A, Buffer.from(address.split(".").map(Number)))),
    // It says that the host has A records only, which spares a resolver its wait for AAAA (RFC 6762 section 6.1).
    unique(host, TYPE.NSEC, Buffer.concat([encodeName(host), Buffer.of(0, 1, 0x80 >> TYPE.A)])),
  ];
}

/** The records that a device has to win by probing. */
export function claimsIn(records: DnsRecord[]): DnsRecord[] {
  return records.filter(({ unique, type }) => unique && type !== TYPE.NSEC);
}

/** What a departing device withdraws. The list of service types stays, since other devices have the same. */
export function goodbyesTo(records: DnsRecord[]): DnsRecord[] {
  return records
    .filter(({ name, type }) => type !== TYPE.NSEC && !(type === TYPE.PTR && name[0] === "_services"))
    .map((record) => ({ ...record, ttl: 0 }));
}
