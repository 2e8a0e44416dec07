import type { Clock } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { Refusal } from "../../platform/base/refusal";
import { hintAmong } from "../../platform/base/suggest";
import { needsNewWorker } from "../config/compare";
import type { AssembledStream, Engine } from "../engine/engine";
import { bitrateControl } from "./bitrate";
import { Stream } from "./stream";

/** The configured streams. */
export class Streams {
  /** The default stream comes first. */
  all: Stream[] = [];
  /** Whether the first config enables the default stream. */
  startsEnabled = true;
  /** One of them has changed. */
  readonly changed = new Emitter();
  /** One has turned out to have more or fewer tracks than it had, as a bare URL may at each start. */
  readonly tracksChanged = new Emitter();
  /** Resolves when the workers that reloads have stopped so far are gone. */
  private released: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly engine: Engine,
    private readonly clock: Clock,
  ) {}

  /** The stream of that name, or with none, the default stream. */
  get(name?: string): Stream {
    const stream = name === undefined ? this.all[0] : this.all.find((other) => other.name === name);
    if (stream) return stream;
    const names = this.all.map((other) => other.name);
    const hint = hintAmong(name ?? "", names);
    throw new Refusal("not_found", `no stream "${name?.slice(0, 80)}"${hint}`);
  }

  /** Applies a config, at start and on reload. What it leaves unchanged is not disturbed. Throws before any change. */
  configure(assembled: AssembledStream[]): void {
    for (const { config, assembly } of assembled) bitrateControl(config, assembly.controls);
    // The camera commands reach only the default stream, so being switched off goes with that place.
    const isOn = this.all[0] ? this.all[0].state !== "disabled" : this.startsEnabled;
    const previous = new Map(this.all.map((stream) => [stream.name, stream]));
    const stopped = Promise.withResolvers<unknown>();
    const stopping = [this.released];
    this.released = stopped.promise;

    this.all = assembled.map(({ config, assembly }) => {
      const kept = previous.get(config.name);
      previous.delete(config.name);
      const stream = kept ?? this.create({ config, assembly });
      if (!kept || needsNewWorker(kept.config, config)) {
        // A camera may have moved to another stream, or its stream may have a new name.
        stopping.push(stream.restartAfter(stopped.promise));
      }
      kept?.configure(config, assembly);
      return stream;
    });
    for (const [index, stream] of this.all.entries()) {
      if (index > 0 || isOn) stream.enable();
      else void stream.disable();
    }
    for (const removed of previous.values()) stopping.push(removed.close("its stream was removed"));
    stopped.resolve(Promise.all(stopping).then(() => undefined));
  }

  async close(): Promise<void> {
    await Promise.all([this.released, ...this.all.map((stream) => stream.close("the daemon is stopping"))]);
  }

  private create({ config, assembly }: AssembledStream): Stream {
    const stream = new Stream(config, assembly, this.engine, this.clock);
    stream.changed.on(() => this.changed.emit());
    stream.tracksChanged.on(() => this.tracksChanged.emit());
    return stream;
  }
}
