import { expect, test } from "bun:test";
import { AdaptiveRate } from "../../../../src/core/streams/adaptive";
import { lossReport, rig } from "../rig";

/** `watch` reports once a second on a link of `capacity` kbit/s, or with none stays silent, and gives the rates. */
async function steered(range = "300-3000") {
  const { clock, engine, join, reload, stream } = rig(`adaptive_bitrate = ${range}\nkeepalive = 1h`);
  await join();
  await clock.advance(1000);
  const rate = () => stream.controls.get("encoder.bitrate").value / 1000;
  const watch = async (seconds, capacity) => {
    const rates = [];
    while (rates.length < seconds) {
      if (capacity) engine.ports[0].receive(lossReport(Math.max(0, 1 - capacity / rate())));
      await clock.advance(1000);
      rates.push(rate());
    }
    return rates;
  };
  return { watch, stream, engine, reload };
}

test("the rate drops under a narrow link at once, stays near it, and climbs to the top once it clears", async () => {
  const { watch } = await steered();
  const narrow = await watch(60, 1000);
  expect(narrow[0]).toBe(900);
  for (const rate of narrow) expect(rate).toBeWithin(800, 1100);
  expect((await watch(30, 10_000)).at(-1)).toBe(3000);
});

test("it never goes under the range, and lets each cut show before the next", async () => {
  expect(await (await steered()).watch(8, 10)).toEqual([800, 800, 800, 320, 320, 320, 300, 300]);
});

test("viewers that send no reports change nothing, and when reports stop the rate returns", async () => {
  const { watch } = await steered();
  expect(new Set(await watch(20))).toEqual(new Set([2000]));
  await watch(1, 500);
  expect((await watch(40)).at(-1)).toBe(2000);
});

test("a rate set by hand is the one that it keeps", async () => {
  const { watch, stream } = await steered();
  await stream.controls.set("encoder.bitrate", 700_000);
  expect(new Set(await watch(20))).toEqual(new Set([700]));
});

test("a reload that removes the range gives the encoder its own rate back, also in later workers", async () => {
  const { watch, engine, reload } = await steered();
  expect(await watch(1, 500)).toEqual([800]);
  reload("keepalive = 1h");
  expect(engine.worker.commands.at(-1)).toEqual({ type: "set", control: "encoder.bitrate", value: 2_000_000 });
  engine.worker.fail("crashed");
  expect([await watch(2), engine.worker.recipe.values]).toEqual([[2000, 2000], {}]);
});

test("a reload that changes the range does not take the lowered rate for the one to return to", async () => {
  const { watch, stream, reload } = await steered();
  await stream.controls.set("encoder.bitrate", 1_500_000);
  expect(await watch(1, 500)).toEqual([600]);
  reload("adaptive_bitrate = 200-4000\nkeepalive = 1h");
  expect((await watch(40)).at(-1)).toBe(1500);
});

test("where the rate that got through is known, one cut goes below it, and further for a longer queue", () => {
  const cutFor = (queueMs) => {
    const rate = new AdaptiveRate({ min: 100, max: 3000 });
    const isDue = rate.report({ state: "congested", ageMs: 0, queueMs, loss: 0, deliveredRate: 600 }, 0);
    return isDue && rate.next(2400, 2400, 0);
  };
  expect([250, 900, 5000].map(cutFor)).toEqual([510, 420, 360]);
});
