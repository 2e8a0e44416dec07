/** Decides what `delete_oldest` deletes. It has no I/O: the disk's figures and the recordings go in, and deletions come out. */
import { oldestFirst } from "./ids";

/** A disk can run out of either. One with no limit on inodes has infinitely many. */
export interface Room {
  bytes: number;
  inodes: number;
}

export interface Holding {
  id: string;
  kind: "loop" | "take" | "photo";
  /** This daemon wrote it. */
  isOwn: boolean;
  keep: boolean;
  /** It is being recorded. */
  isOpen: boolean;
  /** Of its files that are no longer being written, the oldest first. */
  sizes: number[];
}

export interface Demand {
  /** The loop deletes only its own files. A take goes on to whole takes. */
  by: "loop" | "take";
  /** What has to stay free. */
  floor: Room;
  /** What will be written until the next look. */
  reserve: Room;
}

/** A recording's oldest files. If those are all that one has which has ended, the recording goes with them. */
export interface Deletion {
  id: string;
  files: number;
}

export type Plan =
  | { kind: "delete"; deletions: Deletion[] }
  /** Deleting all that it may, which would free `deletable`, would not make the room. So nothing is deleted. */
  | { kind: "impossible"; lacking: keyof Room; deletable: Room };

const RESOURCES = ["bytes", "inodes"] as const;
/** A recording's folder and its manifest. */
const INODES_OF_RECORDING = 2;
const MARGIN_SCALE: Room = { bytes: 2e6, inodes: 16 };
export const NO_ROOM: Room = { bytes: 0, inodes: 0 };

const each = (of: (resource: keyof Room) => number): Room => ({ bytes: of("bytes"), inodes: of("inodes") });
const plus = (a: Room, b: Room): Room => each((resource) => a[resource] + b[resource]);
const minus = (a: Room, b: Room): Room => each((resource) => a[resource] - b[resource]);

export function lackIn(free: Room, wanted: Room): keyof Room | undefined {
  return RESOURCES.find((resource) => free[resource] < wanted[resource]);
}

export function roomOf(holdings: Holding[]): Room {
  const room = { ...NO_ROOM };
  for (const { sizes, isOpen } of holdings) {
    for (const size of sizes) room.bytes += size;
    room.inodes += sizes.length + (isOpen ? 0 : INODES_OF_RECORDING);
  }
  return room;
}

export function deletable(holdings: Holding[], kind: "loop" | "take"): Holding[] {
  return holdings.filter((one) => one.kind === kind && one.isOwn && !one.keep && !(kind === "take" && one.isOpen));
}

/**
 * What a daemon whose loop holds `loop` likes to have free. Daemons that share a disk know nothing of each other. But the
 * longer a loop is, the sooner it deletes, so the longest always gives way, and all end up about equally long. The root
 * keeps that cheap: a loop of 500 GB leaves 1 GB unused.
 */
export function wantedRoom({ floor, reserve }: Omit<Demand, "by">, loop: Room): Room {
  return each(
    (resource) => floor[resource] + Math.max(reserve[resource], Math.sqrt(MARGIN_SCALE[resource] * loop[resource])),
  );
}

export function planDeletions(free: Room, demand: Demand, holdings: Holding[]): Plan {
  // The counts in the ids give the age. A date may be from a board that had just booted in 1970.
  const inOrder = (kind: "loop" | "take"): Holding[] =>
    deletable(holdings, kind).sort((a, b) => oldestFirst(a.id, b.id));
  const loops = inOrder("loop");
  const takes = demand.by === "take" ? inOrder("take") : [];
  const needed = plus(demand.floor, demand.reserve);
  const all = roomOf([...loops, ...takes]);
  const lacking = lackIn(plus(free, all), needed);
  if (lacking) return { kind: "impossible", lacking, deletable: all };

  const deletions: Deletion[] = [];
  const wholeLoop = roomOf(loops);
  let freed = NO_ROOM;
  const wantsMore = (): boolean => lackIn(plus(free, freed), wantedRoom(demand, minus(wholeLoop, freed))) !== undefined;
  for (const { id, sizes, isOpen } of loops) {
    if (!wantsMore()) break;
    let files = 0;
    while (files < sizes.length && wantsMore()) freed = plus(freed, { bytes: sizes[files++] as number, inodes: 1 });
    const isWhole = files === sizes.length && !isOpen;
    if (isWhole) freed = plus(freed, { bytes: 0, inodes: INODES_OF_RECORDING });
    if (isWhole || files > 0) deletions.push({ id, files });
  }
  for (const take of takes) {
    if (!lackIn(plus(free, freed), needed)) break;
    freed = plus(freed, roomOf([take]));
    deletions.push({ id: take.id, files: take.sizes.length });
  }
  return { kind: "delete", deletions };
}
