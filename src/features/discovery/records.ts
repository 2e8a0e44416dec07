/** A device's offers as DNS-SD records (RFC 6763). */

import { digest } from "../../platform/base/device-id";
import type { DnsRecord, Name, RecordData } from "./dns";
import type { Offer } from "./service";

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
    return { name, type: "PTR", unique: false, ttl: OTHER_TTL_S, data: target };
  };
  const unique = (name: Name, data: RecordData): DnsRecord => {
    return { ...data, name, unique: true, ttl: data.type === "TXT" ? OTHER_TTL_S : HOST_TTL_S };
  };
  return [
    ...offers.flatMap(({ type, port, txt }) => {
      const instance = [label, ...typeName(type)];
      return [
        pointer(typeName("_services._dns-sd._udp"), typeName(type)),
        pointer(typeName(type), instance),
        unique(instance, { type: "SRV", data: { priority: 0, weight: 0, port, target: host } }),
        unique(instance, { type: "TXT", data: txt.map((pair) => Buffer.from(pair)) }),
      ];
    }),
    ...addresses.map((address) => unique(host, { type: "A", data: address })),
    // It says that the host has A records only, which spares a resolver its wait for AAAA (RFC 6762 section 6.1).
    unique(host, { type: "NSEC", data: ["A"] }),
  ];
}

/** The records that a device has to win by probing. */
export function claimsIn(records: DnsRecord[]): DnsRecord[] {
  return records.filter(({ unique, type }) => unique && type !== "NSEC");
}

/** What a departing device withdraws. The list of service types stays, since other devices have the same. */
export function goodbyesTo(records: DnsRecord[]): DnsRecord[] {
  return records
    .filter(({ name, type }) => type !== "NSEC" && !(type === "PTR" && name[0] === "_services"))
    .map((record) => ({ ...record, ttl: 0 }));
}
