import { expect, test } from "bun:test";
import { dataRig } from "./viewers";

test("a slow viewer gets the newest of each topic, and a quick one beside it gets all", async () => {
  const { connect, publish, clock, dropped } = dataRig();
  const [slow, quick] = [connect("k-9f3a", { isBlocked: true }), connect("k-9f3a")];
  publish("mode", "idle");
  for (let count = 1; count <= 100; count++) publish("count", count);
  await clock.advance(1000);
  slow.isBlocked = false;
  slow.link.drain();
  expect(slow.heard.map(({ data }) => data)).toEqual(["idle", 100]);
  expect([quick.heard.length, dropped()]).toEqual([101, { superseded: 99 }]);
});

test("a player gets every message of a camera's rate at once and three times, beside a thousand others a second", async () => {
  const { connect, publish, clock } = dataRig();
  const player = connect("k-9f3a", { isPaced: true, isLossy: true });
  for (let ms = 0; ms < 990; ms++) {
    if (ms % 33 === 0) publish("counter", ms);
    publish("imu", Array(20).fill(ms));
    await clock.advance(1);
  }
  const copies = Map.groupBy(
    player.heard.filter(({ topic }) => topic === "counter"),
    ({ data }) => data,
  );
  expect(copies.size).toBe(30);
  for (const [sent, [first, , last, more]] of copies) {
    expect([first.at - sent, more]).toEqual([0, undefined]);
    expect(last.at - sent).toBeGreaterThan(20);
  }
  expect(player.texts.join().length).toBeLessThan(48_000);
});

test("a topic that seldom changes comes again on a lossy link, and once on any other", async () => {
  const { connect, publish, clock } = dataRig();
  publish("mode", "idle");
  const [lossy, sure] = [true, false].map((isLossy) => connect("k-9f3a", { isPaced: true, isLossy }));
  await clock.advance(5000);
  expect([lossy.heard.map(({ at }) => at), sure.heard.length]).toEqual([[0, 12, 26, 226, 2226, 4226], 1]);
});

test("many calm topics take nothing from one of a camera's rate, and a heavy one gets only what is left", async () => {
  const { connect, publish, clock } = dataRig();
  const player = connect("k-9f3a", { isPaced: true, isLossy: true });
  for (let ms = 0; ms < 6000; ms += 10) {
    if (ms === 2000) player.heard.length = player.texts.length = 0;
    if (ms % 500 === 0) for (let topic = 0; topic < 20; topic++) publish(`calm${topic}`, ms);
    if (ms % 40 === 0) publish("boxes", [ms, "x".repeat(400)]);
    publish("scan", "x".repeat(5000));
    await clock.advance(10);
  }
  expect(new Set(player.heard.flatMap(({ topic, data }) => (topic === "boxes" ? data[0] : []))).size).toBe(100);
  expect(player.texts.join().length).toBeWithin(4 * 30_000, 4 * 50_000);
});
