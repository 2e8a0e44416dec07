import { expect, test } from "bun:test";
import { isTrustedUser, ownerIn } from "../../../../src/platform/system/local-users";

const row = (from, to, uid, inode) =>
  `   0: ${from} ${to} 01 00000000:00000000 00:00000000 00000000 ${uid}        0 ${inode} 1 0 20 4 30 10 -1`;
const [peer, own] = [40_000, 9918].map((port) => ({ address: "127.0.0.1", port }));
const MAPPED = "0000000000000000FFFF00000100007F";

test("a connection's owner is that of the caller's socket, and one that is closed has none", () => {
  const ours = row("0100007F:26BE", "0100007F:9C40", 0, 7);
  expect(ownerIn(`${ours}\n${row("0100007F:9C40", "0100007F:26BE", 33, 8)}`, peer, own)).toBe(33);
  expect(ownerIn(row(`${MAPPED}:9C40`, `${MAPPED}:26BE`, 1000, 8), peer, own)).toBe(1000);
  expect(ownerIn(`${ours}\n${row("0100007F:9C40", "0100007F:26BE", 0, 0)}`, peer, own)).toBeUndefined();
});

test("root, the daemon's user and people who log in are trusted, and no service's account is", () => {
  const trusted = (loginDefs) =>
    [0, 33, 500, 998, 1000, 60_100, 61_500, 65_534].filter((uid) => isTrustedUser(uid, 998, loginDefs));
  expect(trusted("")).toEqual([0, 998, 1000, 60_100]);
  expect(trusted("#UID_MIN 1\nSYS_UID_MIN 10\nUID_MIN\t\t500\n")).toEqual([0, 500, 998, 1000, 60_100]);
});
