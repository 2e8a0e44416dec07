import { type Pointer, read } from "bun:ffi";
import { G, LAYOUT } from "./abi";
import { unrefMiniObject } from "./core";
import { syncStateWithParent } from "./dynamic";
import { CLOCK_TIME_NONE, Element, type Pad } from "./element";
import { CapsReader, HeldBuffer } from "./frames";
import { addressOf, cString, declare, OutPointer } from "./library";

const c = declare({
  g_malloc0: { args: ["u64"], returns: "ptr" },
  g_signal_connect_data: { args: ["ptr", "ptr", "ptr", "u64", "ptr", "i32"], returns: "u64" },
  gst_mini_object_steal: { args: ["ptr"], returns: "ptr" },
  gst_pad_get_current_caps: { args: ["ptr"], returns: "ptr" },
  gst_pad_get_sticky_event: { args: ["ptr", "i32", "u32"], returns: "ptr" },
  gst_event_parse_segment: { args: ["ptr", "ptr"], returns: "void" },
  gst_segment_to_running_time: { args: ["ptr", "i32", "u64"], returns: "u64" },
});

export interface TappedFrame {
  buffer: HeldBuffer;
  caps: string;
  /** In milliseconds. */
  runningTime: number | undefined;
}

/** What to call, and with what, to wake our loop. See AppSink's `wakeOnSample`. */
type Wake = { signal: Pointer; descriptor: number };

/** The one place that an `identity` puts each buffer in, while its `signal-handoffs` is on. */
export class Mailbox {
  private readonly place = c().g_malloc0(8) as Pointer;

  constructor(
    private readonly identity: Element,
    wake?: Wake,
  ) {
    this.alsoCall(addressOf("gst_mini_object_replace"), this.place);
    if (wake) this.alsoCall(wake.signal, wake.descriptor);
  }

  /** Swapped, the signal's arguments are `data` and the buffer: no JavaScript runs on GStreamer's thread. */
  alsoCall(handler: Pointer, data: number): void {
    c().g_signal_connect_data(this.identity.pointer, cString("handoff"), handler, data, null, G.G_CONNECT_SWAPPED);
  }

  /** The latest buffer, if one has come since the last call. */
  take(): HeldBuffer | undefined {
    const pointer = c().gst_mini_object_steal(this.place) as Pointer | null;
    return pointer ? new HeldBuffer(pointer) : undefined;
  }
}

/**
 * Offers the frames that go into a pad, by reference. It is an `identity` in the link, whose signal puts each frame in a
 * mailbox. Unlike a tee, that leaves the negotiation of formats and buffer pools as it was, and nothing that
 * happens to the frame afterwards can block the pipeline or fail it.
 */
export class FrameTap {
  private readonly identity = (Element.make("identity") as Element).configure({ "signal-handoffs": false });
  private readonly input = this.identity.sinkPads[0] as Pad;
  private readonly mailbox: Mailbox;
  private readonly capsReader = new CapsReader();
  private caps: string | undefined;

  /** For a linked sink pad that no buffer has come to yet. */
  constructor(pad: Pad, wake: Wake) {
    const from = pad.peer as Pad;
    pad.element?.parent?.add(this.identity);
    // A URL's pipeline runs already.
    syncStateWithParent(this.identity);
    from.unlink();
    from.linkUnchecked(this.input);
    this.identity.sourcePads[0]?.linkUnchecked(pad);
    this.mailbox = new Mailbox(this.identity, wake);
  }

  open(): void {
    this.discard();
    this.caps = this.currentCaps || undefined;
    this.identity.configure({ "signal-handoffs": true });
  }

  close(): void {
    this.identity.configure({ "signal-handoffs": false });
    this.discard();
  }

  /** The latest frame, if one has come since the last call. */
  take(): TappedFrame | undefined {
    const buffer = this.mailbox.take();
    if (!buffer) return undefined;
    const before = this.caps;
    this.caps = this.currentCaps;
    if ((before ?? this.caps) === this.caps)
      return { buffer, caps: this.caps, runningTime: this.runningTimeOf(buffer) };
    // It may be the last frame of the old format.
    buffer.release();
    return undefined;
  }

  private discard(): void {
    this.mailbox.take()?.release();
  }

  private get currentCaps(): string {
    const caps = c().gst_pad_get_current_caps(this.input.pointer) as Pointer | null;
    const text = this.capsReader.read(caps);
    if (caps) unrefMiniObject(caps);
    return text;
  }

  private runningTimeOf({ pointer }: HeldBuffer): number | undefined {
    const event = c().gst_pad_get_sticky_event(this.input.pointer, G.GST_EVENT_SEGMENT, 0) as Pointer | null;
    if (!event) return undefined;
    const segment = new OutPointer();
    c().gst_event_parse_segment(event, segment.slot);
    const time = c().gst_segment_to_running_time(
      segment.value,
      G.GST_FORMAT_TIME,
      read.u64(pointer, LAYOUT.GstBuffer.pts),
    );
    unrefMiniObject(event);
    return time === CLOCK_TIME_NONE ? undefined : Number(time) / 1e6;
  }
}
