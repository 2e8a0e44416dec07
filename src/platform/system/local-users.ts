/** Who on this machine has made a connection over loopback. */
import { fstatSync } from "node:fs";
import { systemText } from "../base/system-text";
import { addressBytes, type Endpoint, findConnection } from "../libc/address";

/** Debian's and systemd's ranges. Above UID_MAX lie the homes of systemd-homed, and then dynamic users and nobody. */
const LOGIN_UIDS = { min: 1000, max: 60_000 };
const HOMED_UIDS = { min: 60_001, max: 60_513 };
const MAX_REMEMBERED = 256;

/** The table has each 32 bits of an address in the machine's own order, which is little-endian on all that run this. */
function asInTable(address: string, port: number): string {
  const bytes = addressBytes(address).swap32();
  return `${bytes.toString("hex")}:${port.toString(16).padStart(4, "0")}`.toUpperCase();
}

/** The owner of the socket from `peer` to `own` in the text of /proc/net/tcp and tcp6. */
export function ownerIn(tables: string, peer: Endpoint, own: Endpoint): number | undefined {
  const prefixes = peer.address.includes(":") ? [""] : ["", "::ffff:"];
  const ends = prefixes.map(
    (prefix) => ` ${asInTable(prefix + peer.address, peer.port)} ${asInTable(prefix + own.address, own.port)} `,
  );
  const row = tables.split("\n").find((line) => ends.some((pair) => line.includes(pair)));
  const [uid, , inode] = row?.trim().split(/\s+/).slice(7) ?? [];
  // A socket that its program has closed has no inode, and is listed as root's.
  return Number(inode) > 0 ? Number(uid) : undefined;
}

/** Root, the daemon's own user, or someone who logs in. A web server or proxy runs as none of these. */
export function isTrustedUser(uid: number, ownUid: number | undefined, loginDefs: string): boolean {
  const setting = (key: string): number => Number(loginDefs.match(new RegExp(`^\\s*${key}\\s+(\\d+)`, "m"))?.[1]);
  const logins = { min: setting("UID_MIN") || LOGIN_UIDS.min, max: setting("UID_MAX") || LOGIN_UIDS.max };
  return uid === 0 || uid === ownUid || [logins, HOMED_UIDS].some(({ min, max }) => uid >= min && uid <= max);
}

/** By the inode of our end. The kernel takes milliseconds to list its sockets, and a page asks each second. */
const verdicts = new Map<number, boolean>();

export function isTrustedConnection(peer: Endpoint, port: number): boolean {
  const connection = findConnection(peer, port);
  if (!connection) return false;
  if (verdicts.size > MAX_REMEMBERED) verdicts.clear();
  return verdicts.getOrInsertComputed(fstatSync(connection.descriptor).ino, () => {
    const own = { address: connection.local, port };
    const uid = ownerIn(systemText("/proc/net/tcp"), peer, own) ?? ownerIn(systemText("/proc/net/tcp6"), peer, own);
    return uid !== undefined && isTrustedUser(uid, process.getuid?.(), systemText("/etc/login.defs"));
  });
}
