import { expect, test } from "bun:test";
import { dataRig } from "./viewers";

const dataOf = (messages) => messages.map(({ data }) => data);

test("the first command takes control, silence loses it within 300 ms, and the next command takes it again", async () => {
  const { connect, clock, published } = dataRig();
  const operator = connect("k-9f3a");
  for (const speed of [1, 2]) {
    operator.say("drive", speed, { seen: new Date(clock.wallTime() - 120).toISOString() });
    await clock.advance(200);
  }
  await clock.advance(99);
  operator.say("drive", 3, { seen: clock.wallTime() - 80 });
  operator.link.close();
  expect(published.map(({ data, sequence, picture_age_ms }) => [data, sequence, picture_age_ms])).toEqual([
    ["taken", 1, undefined],
    [1, 2, 120],
    [2, 3, 120],
    ["lost", 4, undefined],
    ["taken", 5, undefined],
    [3, 6, 80],
    ["lost", 7, undefined],
  ]);
});

test("a second operator has to take over on purpose, and the first does not get control back by itself", () => {
  const { connect, published } = dataRig();
  const [first, second] = [connect("k-9f3a"), connect("k-9f3a")];
  first.say("drive", "a");
  second.say("drive", "b");
  second.say("control", "release");
  second.say("control", "take");
  first.say("drive", "c");
  second.say("drive", "d");
  second.say("control", "release");
  first.say("drive", "e");
  first.say("control", "take");
  expect(dataOf(published)).toEqual(["taken", "a", "taken", "d", "released", "taken"]);
  expect(first.heard.flatMap(({ yours }) => yours ?? [])).toEqual([true, false, false, true]);
  expect([first.errors(), second.errors()]).toEqual([["refused"], ["refused"]]);
});

test("a command that is late, early, repeated or overtaken is dropped, and does not keep control", async () => {
  const { connect, clock, published, dropped } = dataRig();
  const operator = connect("k-9f3a");
  for (const sequence of [1, 3, 2, 3, 4]) operator.say("drive", sequence, { sequence });
  operator.say("drive", "early", { time: clock.wallTime() + 5000 });
  for (const age of [10, 20]) operator.say("drive", age, { time: clock.wallTime() - age });
  for (const _ of [1, 2, 3]) {
    await clock.advance(100);
    operator.say("drive", "late", { time: clock.wallTime() - 301 });
  }
  expect(dataOf(published)).toEqual(["taken", 1, 3, 4, 10, "lost"]);
  expect(dropped()).toEqual({ out_of_order: 3, wrong_time: 1, late: 3 });
});

test("a viewer sends no command, and sees only what is public, also after a reload", () => {
  const { connect, publish, reload, published, hub } = dataRig("public = speed, drive");
  const [viewer, operator] = [connect(), connect("k-9f3a")];
  viewer.say("control", "take");
  operator.say("drive", 1);
  for (const topic of ["speed", "secret"]) publish(topic, topic);
  expect(dataOf(viewer.heard.filter(({ topic }) => topic))).toEqual(["speed"]);
  expect([viewer.errors(), hub.status("viewer").data.topics]).toEqual([["refused"], ["speed"]]);

  reload("[api]\nadmin_token = k-77c1\n[data]\npublic = secret");
  for (const topic of ["speed", "secret"]) publish(topic, `new ${topic}`);
  expect(dataOf(published)).toContain("lost");
  expect(dataOf(viewer.heard).slice(-2)).toEqual(["secret", "new secret"]);
  expect(dataOf(operator.heard)).not.toContain("new speed");
  reload("[api]\nview_token = k-5be2\n[data]");
  expect(viewer.closedFor).toBe("a reload has changed who may watch");
});

test("an operator whose link dropped out before another took over does not get control back by itself", async () => {
  const { connect, published, clock } = dataRig();
  const [first, second] = [connect("k-9f3a"), connect("k-9f3a")];
  first.say("drive", "a");
  await clock.advance(300);
  for (const request of ["take", "release"]) second.say("control", request);
  first.say("drive", "b");
  expect(dataOf(published)).toEqual(["taken", "a", "lost", "taken", "released"]);
});

test("viewers that fill every place leave room for an operator", () => {
  const { connect, hub } = dataRig();
  for (const _ of Array(256)) connect();
  expect(hub.offered.data.links.admit({ caller: "10.0.0.2" })).toMatchObject({ reason: "too_many_clients" });
  expect(connect("k-9f3a").link).toBeDefined();
});
