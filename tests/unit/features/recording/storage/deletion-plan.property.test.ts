import { expect, test } from "bun:test";
import fc from "fast-check";
import { planDeletions } from "../../../../../src/features/recording/storage/deletion-plan";
import { holds } from "../../../../support/property";

const MB = 1e6;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const idOf = (count, year = 2026) => `${String(count).padStart(6, "0")}-${year}0101T000000Z`;
const room = (bytes, inodes) => fc.record({ bytes: fc.nat(bytes).map((count) => count * MB), inodes: fc.nat(inodes) });
const mostly = (value) => fc.nat(4).map((dice) => dice > 0 === value);

/** In any order, and with dates that say nothing of their age. */
const holdings = fc.uniqueArray(
  fc
    .record({
      count: fc.integer({ min: 1, max: 2e6 }),
      year: fc.constantFrom(1970, 2026),
      kind: fc.constantFrom("loop", "loop", "take", "take", "photo"),
      isOwn: mostly(true),
      keep: mostly(false),
      isOpen: mostly(false),
      sizes: fc.array(fc.nat(60 * MB), { maxLength: 6 }),
    })
    .map((each) => ({ ...each, id: idOf(each.count, each.year) })),
  { selector: ({ count }) => count, maxLength: 12, size: "max" },
);
const situation = fc.record({
  free: room(500, 60),
  demand: fc.record({ by: fc.constantFrom("loop", "take"), floor: room(600, 40), reserve: room(30, 8) }),
  holdings,
});

const oldestFirst = (all) => all.toSorted((a, b) => a.count - b.count);
const permitted = ({ holdings: all, demand }, kind) =>
  oldestFirst(all).filter(
    (each) =>
      each.kind === kind && each.isOwn && !each.keep && (kind === "loop" || (demand.by === "take" && !each.isOpen)),
  );
const whole = ({ id, sizes }) => ({ id, files: sizes.length });

/** Worked out apart from the planner. */
function isEnough({ free, demand: { floor, reserve }, holdings: all }, deletions) {
  let { bytes, inodes } = free;
  for (const { id, files } of deletions) {
    const { sizes, isOpen } = all.find((each) => each.id === id);
    bytes += sum(sizes.slice(0, files));
    inodes += files + (files === sizes.length && !isOpen ? 2 : 0);
  }
  return bytes >= floor.bytes + reserve.bytes && inodes >= floor.inodes + reserve.inodes;
}

function eachPlan(check) {
  holds(
    fc.property(situation, (given) => {
      check(given, planDeletions(given.free, given.demand, given.holdings));
    }),
    2000,
  );
}

test("it deletes only if that makes the room, and then always", () => {
  eachPlan((given, plan) => {
    const everything = [...permitted(given, "loop"), ...permitted(given, "take")].map(whole);
    expect(plan.kind).toBe(isEnough(given, everything) ? "delete" : "impossible");
    if (plan.kind === "delete") expect(isEnough(given, plan.deletions)).toBe(true);
  });
});

test("the loop's files go from the oldest on, then whole takes from the oldest on, and nothing else ever", () => {
  eachPlan((given, { deletions = [] }) => {
    const loops = permitted(given, "loop").filter(({ sizes, isOpen }) => sizes.length > 0 || !isOpen);
    const order = [...loops, ...permitted(given, "take")].slice(0, deletions.length).map(whole);
    const last = deletions.at(-1);
    const mayBePartial = loops.some(({ id }) => id === last?.id);
    expect(deletions).toEqual(mayBePartial ? order.with(-1, { id: order.at(-1).id, files: last.files }) : order);
  });
});

test("no take goes that need not, and no file of the loop once a tenth of a gigabyte is to spare", () => {
  eachPlan((given, { deletions = [] }) => {
    const last = deletions.at(-1);
    if (!last) return;
    const isTake = given.holdings.find(({ id }) => id === last.id).kind === "take";
    const fewer =
      isTake || last.files === 0 ? deletions.slice(0, -1) : deletions.with(-1, { ...last, files: last.files - 1 });
    const { bytes, inodes } = given.free;
    const free = isTake ? given.free : { bytes: bytes - 100 * MB, inodes: inodes - 40 };
    expect(isEnough({ ...given, free }, fewer)).toBe(false);
  });
});

test("loops that share a disk end up about equally long, whatever their rates and whichever came first", () => {
  const rate = fc.integer({ min: 1, max: 40 }).map((megabits) => (megabits * MB) / 8);
  const floor = { bytes: 500 * MB, inodes: 0 };
  const SIZE = 10_000 * MB;
  holds(
    fc.property(rate, rate, fc.nat(1), (one, other, first) => {
      const loops = [one, other].map((perSecond) => ({ perSecond, open: 0, sizes: [] }));
      loops[first].sizes = Array(47).fill(200 * MB);
      const free = () => SIZE - sum(loops.map(({ open, sizes }) => open + sum(sizes)));
      // The disk is looked at every 2 s, until the slower one has had time to fill its half.
      for (let seconds = 0; seconds < SIZE / 2 / Math.min(one, other); seconds += 2) {
        for (const loop of loops) {
          loop.open += 2 * loop.perSecond;
          if (loop.open >= 200 * MB) [loop.sizes, loop.open] = [[...loop.sizes, loop.open], 0];
          if (free() > 700 * MB) continue;
          const demand = { by: "loop", floor, reserve: { bytes: 2.5 * loop.perSecond, inodes: 0 } };
          const holding = { id: idOf(1), kind: "loop", isOwn: true, keep: false, isOpen: true, sizes: loop.sizes };
          const { deletions } = planDeletions({ bytes: free(), inodes: Infinity }, demand, [holding]);
          loop.sizes = loop.sizes.slice(deletions[0]?.files ?? 0);
        }
      }
      for (const { sizes } of loops) expect(sum(sizes) / SIZE).toBeWithin(0.35, 0.6);
    }),
    12,
  );
});
