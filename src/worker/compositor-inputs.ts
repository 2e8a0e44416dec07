import { stoppedInputWarning } from "../api/wording";
import type { Element, Pad } from "../platform/gst/element";
import { InputCounter } from "../platform/gst/input-counter";
import { Property } from "../platform/gst/property";
import { type Report, STATS_INTERVAL_MS } from "./protocol/messages";
import { upstreamOf } from "./upstream";

/** An input has stopped once it has missed this many frames, and a whole round. */
const MAX_MISSED_FRAMES = 3;
/** For one that has not started, or has no fixed rate. */
const UNKNOWN_RATE_ROUNDS = 4;

interface Input {
  counter: InputCounter | undefined;
  count: number;
  quietRounds: number;
  isStopped: boolean;
}

/** Nothing where the pad has no fixed rate. */
function roundsAllowed({ caps }: Pad): number | undefined {
  const [, frames = 0, seconds = 0] = (caps.match(/framerate=\(fraction\)(\d+)\/(\d+)/) ?? []).map(Number);
  return frames > 0 ? Math.ceil((MAX_MISSED_FRAMES * 1000 * seconds) / frames / STATS_INTERVAL_MS) : undefined;
}

/** A live compositor repeats the last frame of an input that has stopped, so the stream itself shows no stall. */
export class CompositorInputs {
  private readonly compositors: Element[];
  private readonly inputs = new Map<number, Input>();

  constructor(elements: Element[]) {
    const isCompositor = ({ klass }: Element): boolean => klass.includes("Compositor");
    // glvideomixer is a bin around the real one.
    this.compositors = elements.filter(isCompositor).map((each) => each.children.find(isCompositor) ?? each);
  }

  /** Call with each round of statistics. Returns the warnings that have begun or ended. */
  check(): Report[] {
    return this.compositors.flatMap((compositor) => {
      // A decoder's pad is linked only once the pipeline runs, so the pads are listed each time.
      const pads = compositor.sinkPads;
      // The compositor waits for its slowest input, and takes nothing from the others meanwhile.
      const slowest = Math.max(...pads.map((pad) => roundsAllowed(pad) ?? 0));
      return pads.flatMap(
        (pad) => this.checkInput(compositor, pad, Math.max(slowest, roundsAllowed(pad) ?? UNKNOWN_RATE_ROUNDS)) ?? [],
      );
    });
  }

  private checkInput(compositor: Element, pad: Pad, maxQuietRounds: number): Report | undefined {
    const input = this.inputs.getOrInsertComputed(pad.pointer, () => ({
      counter: InputCounter.on(pad),
      count: -1,
      quietRounds: 0,
      isStopped: false,
    }));
    if (!input.counter) return undefined;
    const { count } = input.counter;
    input.quietRounds = count === input.count ? input.quietRounds + 1 : 0;
    input.count = count;
    // That is how a pipeline lays a still picture over its video.
    const isStill = Property.find(pad.pointer, "repeat-after-eos")?.get() === true;
    const isStopped = input.quietRounds >= maxQuietRounds && !isStill;
    if (isStopped === input.isStopped) return undefined;
    input.isStopped = isStopped;
    const name = `${compositor.name}.${pad.name}`;
    const feeder = pad.peer?.element;
    const message = isStopped ? stoppedInputWarning(name, feeder && upstreamOf(feeder).at(-1)?.name) : undefined;
    return { type: "warning", cause: `input ${name}`, message };
  }
}
