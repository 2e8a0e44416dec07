/** A hub on a clock and an engine that the test moves. Its features open no port. */
import { spyOn } from "bun:test";
import { Hub } from "../../../src/core/hub";
import { FEATURES } from "../../../src/features";
import { log } from "../../../src/platform/base/log";
import { afterTest } from "../../support/cleanup";
import { parseConfig } from "../../support/config";
import { FakeEngine, SSRC } from "./fake-engine";

const BITRATE = {
  name: "encoder.bitrate",
  type: "integer",
  value: 2_000_000,
  min: 1,
  max: 1e9,
  description: "Bitrate",
  bits_per_unit: 1,
};

const STARTS = await Promise.all(FEATURES.map(async ({ daemon }) => (await daemon()).start));

const settle = () => new Promise((resolve) => setImmediate(resolve));

export class FakeClock {
  time = 0;
  timers = new Set();
  now = () => this.time;
  offset = 1e12;
  wallTime = () => this.offset + this.time;
  bootTime = () => this.time;
  dateOffset = () => this.offset;

  after(delay, action) {
    const timer = { at: this.time + delay, action };
    this.timers.add(timer);
    return () => this.timers.delete(timer);
  }

  /** Fires the timers on the way, and lets promises settle after each. */
  async advance(duration = 0) {
    const end = this.time + duration;
    for (;;) {
      await settle();
      const [next] = [...this.timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
      this.time = next?.at ?? end;
      if (!next) return;
      this.timers.delete(next);
      next.action();
    }
  }
}

/** `keys` is INI text that follows the default stream's pipeline. */
export function rig(keys = "", { tracks = 1 } = {}) {
  const logged = [];
  for (const level of ["info", "warning", "error"]) {
    const spy = spyOn(log, level).mockImplementation((line) => logged.push(line));
    afterTest(() => spy.mockRestore());
  }
  const clock = new FakeClock();
  const engine = new FakeEngine(clock);
  const read = (text) =>
    parseConfig(`[main]\npipeline = videotestsrc ! x264enc ! rtph264pay\n${text}`, "rig.ini").config;
  const machine = {
    clock,
    findConnection: () => undefined,
    isTrustedConnection: () => true,
    ownNames: () => ({ names: ["rig.example.org", "*.rigs.example.org"], domains: ["fritz.box", "com"] }),
    localNetworks: () => [],
  };
  const hub = new Hub(read(keys), engine, machine, STARTS);
  hub.ports.open.set("rtsp", 8554);
  const reload = (text) => {
    const config = read(text);
    hub.configure(
      config,
      config.streams.map((stream) => ({ config: stream, assembly: { tracks, controls: [BITRATE] } })),
    );
  };
  reload(keys);
  const join = (port = 5000, { caller = "10.0.0.2", stream } = {}) =>
    hub.sessions.subscribe(hub.streams.get(stream), { caller }, { address: "10.0.0.2", port });
  return { hub, clock, engine, logged, reload, join, stream: hub.streams.get() };
}

/** A receiver report of this share of loss. */
export function lossReport(loss) {
  const packet = Buffer.alloc(32);
  packet.set([0x81, 201, 0, 7]);
  packet.writeUInt32BE(SSRC, 8);
  packet[12] = loss * 256;
  return packet;
}
