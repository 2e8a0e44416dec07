/** An engine with no process or socket. Its workers run real consumers, on frames that they make up. */

import { formatOf } from "../../../src/media/rtp/caps";
import { Fanout, replayBudget } from "../../../src/media/rtp/fanout";
import { UserError } from "../../../src/platform/base/errors";
import { packet } from "../media/rtp/samples";

export const CAPS = "application/x-rtp, media=video, payload=96, clock-rate=90000, encoding-name=H264";
export const SSRC = 7;

/** It makes a key frame and sends statistics once a second, until it is stopped or `frozen`. */
class FakeWorker {
  commands = [];
  state = "running";
  frozen = false;
  quietSince = Infinity;
  fanout = new Fanout(replayBudget(), () => undefined);
  consumers = new Map();
  generation = 0;

  constructor(engine, recipe, { report, tap }) {
    const { clock } = engine;
    Object.assign(this, { engine, clock, recipe, report, tap, startedAt: clock.now() });
    this.fanout.format = formatOf(CAPS);
    const beat = () => {
      if (this.frozen || this.state !== "running") return;
      clock.after(1000, beat);
      this.frame();
      const consumers = Array.from(this.consumers, ([id, core]) => ({
        id,
        ...core.report(clock.now(), clock.wallTime()),
      }));
      report({ type: "stats", quietMs: Math.max(0, clock.now() - this.quietSince), bitrate: 1, consumers });
    };
    clock.after(1000, beat);
    if (engine.fault) queueMicrotask(() => this.fail(engine.fault));
    else if (engine.slow) this.quietSince = this.startedAt;
    else {
      this.frame();
      queueMicrotask(() => report({ type: "playing", caps: [CAPS] }));
    }
  }

  /** A key frame of one packet. */
  frame() {
    const arrival = this.clock.now();
    const data = packet({
      sequence: this.engine.sequence++,
      timestamp: 90 * arrival,
      ssrc: SSRC,
      marker: true,
      payload: [5],
    });
    const part = {
      data,
      sizes: [data.length],
      startsFrame: true,
      key: true,
      arrival,
      captureTime: this.clock.wallTime(),
    };
    this.fanout.push(part);
    this.fanout.pump(arrival);
    if (this.generation) this.tap({ track: 0, generation: this.generation, part });
  }

  /** Where it has been told to send. */
  get targets() {
    const plays = this.commands.filter(({ type, id }) => type === "play" && this.consumers.has(id));
    return plays.map(({ id, target, sourcePort }) => ({ id, sourcePort, ...target }));
  }

  fail = (message) => this.report({ type: "failed", message });

  async ask(question) {
    this.commands.push(question);
    return question.type === "set" ? question.value : "digraph {}";
  }

  send(command) {
    const { type, id } = command;
    const now = this.clock.now();
    const tell = (event) => queueMicrotask(() => this.report({ type: "consumer", id, event }));
    this.commands.push(command);
    if (type === "play" && !this.consumers.has(id)) {
      const transport = {
        send: (_part, _from, to) => to,
        sendRtcp: (rtcp) => tell({ type: "rtcp", packet: rtcp.toString("base64") }),
      };
      this.consumers.set(
        id,
        this.fanout.open(command.settings, transport, { cued: (first) => tell({ type: "cued", first }) }),
      );
    }
    const core = this.consumers.get(id);
    if (type === "play") core.cursor.play(now, command.hold);
    else if (type === "release" || type === "pause") core.cursor[type]();
    else if (type === "rtcp") core?.receiveRtcp(Buffer.from(command.packet, "base64"), now);
    else if (type === "tap") this.generation = command.generation;
    else if (type === "remove" && this.consumers.delete(id)) core.close();
    this.fanout.pump(now);
  }

  kill() {
    this.state = "killed";
  }

  stop() {
    if (this.state === "running") this.state = "stopped";
    if (this.engine.stopTime === 0) return Promise.resolve();
    return new Promise((resolve) => this.clock.after(this.engine.stopTime, resolve));
  }
}

export class FakeEngine {
  name = "native";
  workers = [];
  ports = [];
  probes = 0;
  sequence = 0;
  /** How new workers behave: they fail with `fault`, or if `slow` give no packet. */
  fault = undefined;
  slow = false;
  stopTime = 0;
  /** The address of each host name. */
  hosts = {};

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

  requireRoom() {}

  async resolve(host, current) {
    const address = this.hosts[host] ?? current;
    if (!address) throw new UserError(`cannot find the address of "${host}"`);
    return address;
  }

  decoder() {
    return { write: () => undefined, end: () => undefined, jpeg: Promise.resolve(Uint8Array.of(0xff, 0xd8)) };
  }

  async openPorts(_, { rtcp, rtp }) {
    const ports = { rtp: 40_000 + 2 * this.ports.length, receive: rtcp, receiveRtp: rtp, sent: [], open: true };
    ports.sendRtcp = (packet, port) => ports.sent.push({ packet, port });
    ports.close = () => Object.assign(ports, { open: false });
    this.ports.push(ports);
    return ports;
  }
}
