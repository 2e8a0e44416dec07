import type { Pointer } from "bun:ffi";
import { Wakeup } from "../libc/descriptors";
import { syncStateWithParent } from "./dynamic";
import type { Element, Pad } from "./element";
import { Mailbox } from "./frame-tap";
import type { HeldBuffer } from "./frames";
import { addressOf, declare } from "./library";

const c = declare({
  g_async_queue_new: { args: [], returns: "ptr" },
  g_async_queue_push: { args: ["ptr", "ptr"], returns: "void" },
});

/**
 * Makes an `identity` hold each buffer until our loop has looked at it, and perhaps changed where it goes. The buffer's
 * thread waits meanwhile, so `open` the gate before the pipeline is halted.
 */
export class FrameGate {
  private readonly wakeup = new Wakeup();
  private readonly mailbox: Mailbox;
  private readonly passes = c().g_async_queue_new() as Pointer;

  constructor(private readonly identity: Element) {
    this.mailbox = new Mailbox(identity, this.wakeup);
    this.mailbox.alsoCall(addressOf("g_async_queue_pop"), this.passes);
    identity.configure({ "signal-handoffs": true });
  }

  /** Readable while a buffer waits. */
  get descriptor(): number {
    return this.wakeup.descriptor;
  }

  /** Shows the buffer that waits, if one does, and then lets it through. */
  look(atBuffer: (buffer: HeldBuffer) => void): void {
    this.wakeup.clear();
    const buffer = this.mailbox.take();
    if (!buffer) return;
    try {
      atBuffer(buffer);
    } finally {
      buffer.release();
    }
    this.pass();
  }

  /** Call from `look`. This buffer, and all later ones, go through these elements, or into a sink among them. */
  divert(elements: Element[]): void {
    const { identity } = this;
    const output = identity.sourcePads[0] as Pad;
    const next = output.peer as Pad;
    output.unlink();
    for (const element of elements) identity.parent?.add(element);
    for (const [index, element] of elements.entries())
      (elements[index - 1] ?? identity).sourcePads[0]?.linkUnchecked(element.sinkPads[0] as Pad);
    elements.at(-1)?.sourcePads[0]?.linkUnchecked(next);
    for (const element of elements.toReversed()) syncStateWithParent(element);
  }

  /** It holds nothing from now on. */
  open(): void {
    this.identity.configure({ "signal-handoffs": false });
    this.pass();
  }

  private pass(): void {
    // The queue takes anything but null.
    c().g_async_queue_push(this.passes, this.passes);
  }
}
