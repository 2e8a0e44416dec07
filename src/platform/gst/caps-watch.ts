import type { Pointer } from "bun:ffi";
import { unrefMiniObject } from "./core";
import type { Pad } from "./element";
import { declare } from "./library";

const c = declare({ gst_pad_get_current_caps: { args: ["ptr"], returns: "ptr" } });

/** Tells whether any of some pads has been given new caps, at far less cost than printing them. */
export class CapsWatch {
  /** Each is referenced, so that later caps cannot get the same address. */
  private readonly seen: (Pointer | null)[];

  constructor(private readonly pads: Pad[]) {
    this.seen = pads.map((pad) => c().gst_pad_get_current_caps(pad.pointer) as Pointer | null);
  }

  /** Since the watch was made. */
  get hasChanged(): boolean {
    return this.pads.some((pad, index) => {
      const caps = c().gst_pad_get_current_caps(pad.pointer) as Pointer | null;
      if (caps) unrefMiniObject(caps);
      return caps !== this.seen[index];
    });
  }

  close(): void {
    for (const caps of this.seen) if (caps) unrefMiniObject(caps);
  }
}
