/** Whether another device wants one of our names (RFC 6762 sections 8 and 9). */
import { type DnsRecord, type Message, sameName, sameRecord } from "./dns";

/** `ours` holds the records of every link, since two links may lead to one network. */
export function contradicts(response: Message, ours: DnsRecord[]): boolean {
  return [...response.answers, ...response.additionals].some(
    (theirs) =>
      theirs.ttl > 0 &&
      ours.some((record) => record.type === theirs.type && sameName(record.name, theirs.name)) &&
      !ours.some((record) => sameRecord(record, theirs)),
  );
}

function compare(one: DnsRecord, other: DnsRecord): number {
  return one.type - other.type || one.data.compare(other.data);
}

/**
 * Of two devices that probe for a name together, the one with the later records keeps it (section 8.2).
 * All contested names are weighed as one, so that two devices cannot each win one and both give way.
 */
export function losesTieBreak(probe: Message, proposed: DnsRecord[], ours: DnsRecord[]): boolean {
  const contested = (records: DnsRecord[], rivals: DnsRecord[]): DnsRecord[] =>
    records.filter(({ name }) => rivals.some((rival) => sameName(rival.name, name))).sort(compare);
  const theirs = contested(probe.authorities, proposed);
  if (theirs.every((record) => ours.some((own) => sameRecord(own, record)))) return false;
  const mine = contested(proposed, theirs);
  for (const [index, record] of theirs.entries()) {
    const own = mine[index];
    const order = own ? compare(own, record) : -1;
    if (order !== 0) return order < 0;
  }
  return false;
}
