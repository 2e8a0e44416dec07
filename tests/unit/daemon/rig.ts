/** A hub on a clock and an engine that the test moves. */
import { spyOn } from "bun:test";
import { log } from "../../../src/common/base/log";
import { parseConfig } from "../../../src/common/config/load";
import { Hub } from "../../../src/daemon/hub";
import { subscribe } from "../../../src/daemon/sessions/subscribe";
import { afterTest } from "../../support/cleanup";

export const CAPS = "application/x-rtp, media=video, payload=96, clock-rate=90000, encoding-name=H264";
export const SSRC = 7;
const BITRATE = { name: "encoder.bitrate", type: "integer", value: 2_000_000, min: 1, max: 1e9, bits_per_unit: 1 };

const settle = () => new Promise((resolve) => setImmediate(resolve));

export class FakeClock {
  time = 0;
  timers = new Set();
  now = () => this.time;
  wallTime = () => 1e12 + this.time;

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

/** It sends statistics once a second until it is stopped or `frozen`. */
class FakeWorker {
  orders = [];
  state = "running";
  frozen = false;
  quietSince = Infinity;

  constructor(engine, recipe, { report }) {
    Object.assign(this, { engine, recipe, report, startedAt: engine.clock.now() });
    const clocks = [{ ssrc: SSRC, timestamp: 0, wallTime: 1e12 }];
    const beat = () => {
      if (this.frozen || this.state !== "running") return;
      engine.clock.after(1000, beat);
      const delivery = { packets: 10, bytes: 1000, droppedFrames: 0, live: true };
      const targets = this.targets.map(({ id }) => ({ id, ...delivery }));
      report({ type: "stats", quiet: Math.max(0, engine.clock.now() - this.quietSince), bitrate: 1, clocks, targets });
    };
    engine.clock.after(1000, beat);
    if (engine.fault) queueMicrotask(() => this.fail(engine.fault));
    else if (engine.slow) this.quietSince = this.startedAt;
    else queueMicrotask(() => report({ type: "playing", caps: [CAPS], clocks }));
  }

  get targets() {
    const removed = (id) => this.orders.some((order) => order.type === "remove" && order.id === id);
    return this.orders.flatMap(({ target }) => (target && !removed(target.id) ? target : []));
  }

  fail = (message) => this.report({ type: "failed", message });
  order = (order) => this.orders.push(order);
  ask = async ({ value }) => value;

  kill() {
    this.state = "killed";
  }

  stop() {
    if (this.state === "running") this.state = "stopped";
    return new Promise((resolve) => this.engine.clock.after(this.engine.stopTime, resolve));
  }
}

class FakeEngine {
  name = "native";
  workers = [];
  ports = [];
  probes = 0;
  /** How new workers behave: they fail with `fault`, or if `slow` give no packet. */
  fault = undefined;
  slow = false;
  stopTime = 0;

  constructor(clock) {
    this.clock = clock;
  }

  get worker() {
    return this.workers.at(-1);
  }

  launcher() {
    const start = (recipe, listener) => {
      this.workers.push(new FakeWorker(this, recipe, listener));
      return this.worker;
    };
    return { start, close: () => undefined };
  }

  async probe() {
    this.probes++;
    return { caps: [CAPS], graph: "digraph {}" };
  }

  async openPorts(_, receive) {
    const ports = { rtp: 40_000 + 2 * this.ports.length, receive, sent: [], open: true };
    ports.sendRtcp = (packet, port) => ports.sent.push({ packet, port });
    ports.close = () => Object.assign(ports, { open: false });
    this.ports.push(ports);
    return ports;
  }
}

/** `keys` is INI text that follows the default stream's pipeline. */
export function rig(keys = "", { tracks = 1 } = {}) {
  const logged = [];
  for (const level of ["info", "warning"]) {
    const spy = spyOn(log, level).mockImplementation((line) => logged.push(line));
    afterTest(() => spy.mockRestore());
  }
  const clock = new FakeClock();
  const engine = new FakeEngine(clock);
  const read = (text) =>
    parseConfig(`[main]\npipeline = videotestsrc ! x264enc ! rtph264pay\n${text}`, "rig.ini").config;
  const hub = new Hub(read(keys), engine, clock);
  const reload = (text) => {
    const config = read(text);
    hub.configure(
      config,
      config.streams.map((stream) => ({ config: stream, assembly: { tracks, controls: [BITRATE] } })),
    );
  };
  reload(keys);
  const join = (port = 5000, { caller = "10.0.0.2", stream } = {}) =>
    subscribe(hub, hub.stream(stream), caller, { address: "10.0.0.2", port });
  return { hub, clock, engine, logged, reload, join, stream: hub.stream() };
}

/** A receiver report of this share of loss. */
export function lossReport(loss) {
  const packet = Buffer.alloc(32);
  packet.set([0x81, 201, 0, 7]);
  packet.writeUInt32BE(SSRC, 8);
  packet[12] = loss * 256;
  return packet;
}
