/** Whether another device wants one of our names (RFC 6762 sections 8 and 9). */
import { type DnsRecord, type Message, sameName, sameRecord } from "./dns";
import { tieBreakBytes } from "./dns-encode";

/** `ours` holds the records of every link, since two links may lead to one network. */
export function contradicts(response: Message, ours: DnsRecord[]): boolean {
  return [...response.answers, ...response.additionals].some(
    (theirs) =>
      theirs.ttl > 0 &&
      ours.some((record) => record.type === theirs.type && sameName(record.name, theirs.name)) &&
      !ours.some((record) => sameRecord(record, theirs)),
  );
}

function inOrder(records: DnsRecord[]): Buffer[] {
  return records.map(tieBreakBytes).sort(Buffer.compare);
}

/**
 * Of two devices that probe for a name together, the one with the later records keeps it (section 8.2).
 * All contested names are weighed as one, so that two devices cannot each win one and both give way.
 */
export function losesTieBreak(probe: Message, proposed: DnsRecord[], ours: DnsRecord[]): boolean {
  const contested = (records: DnsRecord[], rivals: DnsRecord[]): DnsRecord[] =>
    records.filter(({ name }) => rivals.some((rival) => sameName(rival.name, name)));
  const theirs = contested(probe.authorities, proposed);
  if (theirs.every((record) => ours.some((own) => sameRecord(own, record)))) return false;
  const mine = inOrder(contested(proposed, theirs));
  for (const [index, record] of inOrder(theirs).entries()) {
    const own = mine[index];
    const order = own ? own.compare(record) : -1;
    if (order !== 0) return order < 0;
  }
  return false;
}
