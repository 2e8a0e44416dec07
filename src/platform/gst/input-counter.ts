import { type Pointer, read } from "bun:ffi";
import { G } from "./abi";
import type { Pad } from "./element";
import { addressOf, cString, declare } from "./library";
import { Property } from "./property";

const c = declare({
  g_malloc0: { args: ["u64"], returns: "ptr" },
  g_signal_connect_data: { args: ["ptr", "ptr", "ptr", "u64", "ptr", "i32"], returns: "u64" },
});

/** Counts the buffers that an aggregator takes from one of its pads. It adds no element, and holds no buffer. */
export class InputCounter {
  private readonly counter = c().g_malloc0(4) as Pointer;

  private constructor(pad: Pad) {
    // Swapped, the signal's first argument is the counter: no JavaScript runs on GStreamer's thread.
    const increment = addressOf("g_atomic_int_inc");
    c().g_signal_connect_data(
      pad.pointer,
      cString("buffer-consumed"),
      increment,
      this.counter,
      null,
      G.G_CONNECT_SWAPPED,
    );
  }

  /** Nothing for another kind of pad, or before GStreamer 1.16. */
  static on(pad: Pad): InputCounter | undefined {
    const signals = Property.find(pad.pointer, "emit-signals");
    signals?.set(true);
    return signals && new InputCounter(pad);
  }

  get count(): number {
    return read.u32(this.counter);
  }
}
