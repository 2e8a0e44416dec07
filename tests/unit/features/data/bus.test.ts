import { expect, test } from "bun:test";
import { dataRig } from "./viewers";

test("a chatty topic is cut to its rate, costs another nothing, and is warned of until that is over", async () => {
  const { publish, published, dropped, hub, clock, logged } = dataRig();
  for (let count = 0; count < 2500; count++) publish("chatty", count);
  publish("calm", 1);
  expect([published.length, dropped()]).toEqual([2001, { too_fast: 500 }]);
  expect(logged).toEqual(["data is dropped: chatty has more than 2000 messages or 1 MB a second"]);
  expect(hub.status("viewer").warnings).toEqual(["data is being dropped (too_fast); the daemon's log says more"]);
  await clock.advance(30_000);
  expect(hub.status("viewer").warnings).toEqual([]);
});

test("a 65th topic has no room until another has been silent for a minute, and the daemon's own always have", async () => {
  const { publish, dropped, hub, clock } = dataRig();
  for (let count = 0; count <= 64; count++) publish(`topic${count}`, count);
  hub.offered.data.publish("battery", 1, clock.bootTime());
  await clock.advance(61_000);
  publish("late", 1);
  expect(dropped()).toEqual({ too_many_topics: 1 });
  expect(hub.status("operator").data.topics).toEqual(expect.arrayContaining(["battery", "late"]));
});

test("a recording gets what came since its start, and of each topic what still held then", async () => {
  const { publish, bus, clock } = dataRig();
  publish("mode", "old");
  publish("mode", "holding");
  for (let second = 0; second < 200; second++) {
    publish("count", second);
    await clock.advance(1000);
  }
  expect(bus.since(197_500).map(({ json }) => JSON.parse(json))).toEqual(["holding", 197, 198, 199]);
});

test("a message follows a date that is set after it came", () => {
  const { publish, connect, clock } = dataRig();
  publish("mode", 1, clock.wallTime() - 0.25);
  clock.offset += 3_600_000;
  expect(connect("k-9f3a").heard[0].time).toBe(clock.wallTime() - 0.25);
});
