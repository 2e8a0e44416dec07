import { expect, test } from "bun:test";
import { lossReport, rig } from "../rig";

test("a host name is a warning until it is found, is followed when it moves, and is kept while lookups fail", async () => {
  const { hub, clock, engine, logged } = rig("destinations = studio:5600");
  const addresses = () => engine.worker.targets.map(({ address }) => address);
  await clock.advance(10_000);
  expect(hub.status("operator").streams).toMatchObject([
    {
      warnings: ['destination studio:5600: cannot find the address of "studio"'],
      destinations: [{ destination: "studio:5600", target: null, error: expect.stringContaining("cannot find") }],
    },
  ]);
  expect(logged.filter((line) => line.includes("cannot find"))).toHaveLength(1);

  for (const address of ["10.0.0.7", "10.0.0.8"]) {
    engine.hosts.studio = address;
    await clock.advance(5000);
    expect(addresses()).toEqual([address]);
    expect(hub.status("operator").streams).toMatchObject([
      { warnings: [], destinations: [{ target: `${address}:5600`, error: null }] },
    ]);
  }
  engine.hosts = {};
  await clock.advance(20_000);
  expect([addresses(), engine.ports.map(({ open }) => open)]).toEqual([["10.0.0.8"], [false, true]]);
});

test("loss counts as reported only while someone reports it", async () => {
  const { hub, clock, engine } = rig("destinations = 10.0.0.7:5600");
  const unreported = [{ loss: 0, loss_reported: false, destinations: [{ loss: null }] }];
  await clock.advance(2000);
  expect(hub.status("operator").streams).toMatchObject(unreported);
  expect(hub.status("operator").streams[0].destinations[0].packets).toBeGreaterThan(0);
  engine.ports[0].receive(lossReport(0.25));
  await clock.advance(1000);
  expect(hub.status("operator").streams).toMatchObject([
    { loss: 0.25, loss_reported: true, destinations: [{ loss: 0.25 }] },
  ]);
  await clock.advance(60_000);
  expect(hub.status("operator").streams).toMatchObject(unreported);
});
