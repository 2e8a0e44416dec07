import { describe, expect, test } from "bun:test";
import { lossReport, rig } from "../rig";

describe("a sender's load", () => {
  /** `load` reports a cost at which one viewer takes this share of a core. */
  async function crowded(viewers) {
    const daemon = rig("max_clients = 1000\nkeepalive = 1h");
    const sessions = [];
    for (let index = 0; index < viewers; index++) sessions.push(await daemon.join(5000 + 2 * index));
    await daemon.clock.advance(1000);
    const load = (share, isBehind = false) =>
      daemon.engine.worker.report({
        type: "load",
        load: { cpuMsPerByte: share && (8000 * share) / daemon.stream.meanBitrate, isBehind },
      });
    return { ...daemon, sessions, load };
  }

  test("admits as many as it has room for, even within one measurement, and says why it refuses the next", async () => {
    const { join, load, hub, clock } = await crowded(10);
    load(0.049);
    for (let index = 0; index < 6; index++) await join(6000 + 2 * index);
    await expect(join(7000)).rejects.toMatchObject({
      reason: "unavailable",
      message: expect.stringMatching(/overloaded.* 16 viewers/),
    });
    expect([hub.sessions.all.length, hub.warnings.all]).toEqual([16, [expect.stringContaining("overloaded")]]);
    await join(5000);
    load(undefined);
    await join(7000);
    await clock.advance(10_000);
    expect(hub.warnings.all).toEqual([]);
  });

  test("refuses nobody while it is only late for a moment, as in a burst of joins", async () => {
    const { join, load, hub, clock } = await crowded(10);
    for (let index = 0; index < 7; index++) {
      load(0.01, true);
      await join(7000 + 2 * index);
      await clock.advance(250);
    }
    expect([hub.sessions.all.length, hub.warnings.all]).toEqual([17, []]);
  });

  test("lets a viewer change its rendition while it refuses newcomers", async () => {
    const { join, load, hub, stream } = await crowded(10);
    load(0.09);
    await expect(join(7000)).rejects.toThrow(/overloaded/);
    const target = { address: "10.0.0.2", port: 5000 };
    const session = await hub.sessions.subscribe(stream, { caller: "10.0.0.2" }, target, "auto");
    expect([session.viewer.isAuto, hub.sessions.all.length]).toEqual([true, 10]);
  });

  test("has not caught up in a moment on time, while its viewers would take more than a core", async () => {
    const { load, clock, hub } = await crowded(20);
    for (let sample = 0; sample < 9; sample++) {
      load(0.062, sample % 4 === 0);
      await clock.advance(250);
    }
    expect(hub.sessions.all).toHaveLength(14);
  });

  test("ends the newest when it stays behind, holds their places empty for a while, and never ends the only viewer", async () => {
    const { sessions, load, clock, join } = await crowded(20);
    const open = () => sessions.findIndex(({ closed }) => closed);
    const report = async (count, share, isBehind) => {
      for (let sample = 0; sample < count; sample++) {
        load(share, isBehind);
        await clock.advance(250);
      }
    };
    for (const isBehind of [true, false, true, false]) await report(6, 0.01, isBehind);
    expect(open()).toBe(-1);
    await report(9, 0.01, true);
    expect(open()).toBe(19);
    await expect(join(7000)).rejects.toThrow(/overloaded/);
    await report(8, 0.11, true);
    expect(open()).toBe(8);
    await report(100, 0.09, true);
    expect(open()).toBe(1);
    await report(40, 0.01, false);
    await join(7000);
  });
});

describe("an uplink", () => {
  async function linked(seniors) {
    const { hub, clock, engine, stream } = rig("keepalive = 1h");
    const sessions = [];
    const join = async (address) => {
      sessions.push(
        await hub.sessions.subscribe(stream, { caller: address }, { address, port: 5000 + 2 * sessions.length }),
      );
    };
    const congest = async (...places) => {
      for (const place of places) engine.ports[place].receive(lossReport(0.3));
      await clock.advance(1500);
    };
    for (const address of seniors) await join(address);
    await clock.advance(30_000);
    const reportClear = (place) => engine.ports[place].receive(lossReport(0));
    return { hub, clock, join, congest, reportClear, open: () => sessions.map(({ closed }) => !closed) };
  }

  test("that newcomers have filled loses them again, refuses more for a while, and then takes one at a time", async () => {
    const { hub, clock, join, congest, open } = await linked(["192.0.2.1", "192.0.2.2"]);
    await join("192.0.2.3");
    await congest(0, 1, 2);
    expect([open(), hub.warnings.all]).toEqual([[true, true, false], [expect.stringMatching(/overloaded: its link/)]]);
    await expect(join("192.0.2.3")).rejects.toMatchObject({ reason: "unavailable" });
    await join("127.0.0.1");
    await clock.advance(15_000);
    await join("192.0.2.3");
    await expect(join("192.0.2.4")).rejects.toThrow(/overloaded/);
    expect(hub.warnings.all).toEqual([]);
  });

  test("ends nobody who came long before now, however long the others have suffered", async () => {
    const { hub, join, congest, open } = await linked(["192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.4"]);
    await congest(0, 1);
    await join("192.0.2.5");
    for (let round = 0; round < 20; round++) await congest(0, 1);
    for (const session of hub.sessions.all.slice(2, 4)) session.close("it left");
    await congest(0, 1);
    expect(open()).toEqual([true, true, false, false, true]);
  });

  test("has room while one viewer's link is clear, whatever the others lose", async () => {
    const { hub, clock, join, congest, reportClear, open } = await linked(["192.0.2.1", "192.0.2.2"]);
    await join("192.0.2.3");
    reportClear(2);
    await clock.advance(1000);
    for (let round = 0; round < 5; round++) {
      reportClear(2);
      await congest(0, 1);
    }
    expect([open(), hub.warnings.all]).toEqual([[true, true, true], []]);
    await congest(0, 1, 2);
    expect(open()).toEqual([true, true, false]);
  });

  test("is not closed for ever by two lossy radios, but again by a newcomer who loses too", async () => {
    const { hub, join, congest, open } = await linked(["192.0.2.1", "192.0.2.2"]);
    for (let round = 0; round < 12; round++) await congest(0, 1);
    await join("192.0.2.3");
    await congest(0, 1);
    expect([open(), hub.warnings.all]).toEqual([[true, true, true], []]);
    await congest(0, 1, 2);
    expect(open()).toEqual([true, true, false]);
  });

  test("that has shrunk ends nobody", async () => {
    const { hub, congest, open } = await linked(["192.0.2.1", "192.0.2.2"]);
    await congest(0, 1);
    expect([open(), hub.warnings.all.length]).toEqual([[true, true], 1]);
  });

  test.each([
    ["one slow viewer among others", ["192.0.2.1", "192.0.2.2"], [], [0]],
    ["two streams on one slow tablet", ["192.0.2.1", "192.0.2.1"], [], [0, 1]],
    ["two viewers whose own links were slow from the start", [], ["192.0.2.1", "192.0.2.2"], [0, 1]],
  ])("is not blamed for %s", async (_, seniors, newcomers, slow) => {
    const { hub, join, congest, open } = await linked(seniors);
    for (const address of newcomers) await join(address);
    for (let round = 0; round < 5; round++) await congest(...slow);
    await join("192.0.2.9");
    expect([open(), hub.warnings.all]).toEqual([[true, true, true], []]);
  });
});
