/** Hands buffers to a pipeline: into an element's pad on this thread, or through an appsrc. */
import { FFIType, type Pointer, read } from "bun:ffi";
import { libc } from "../libc/libc";
import { G, LAYOUT } from "./abi";
import { bytesOf, type Sample, sizeOf } from "./appsink";
import { unrefMiniObject } from "./core";
import { CLOCK_TIME_NONE, Element, type Pad, takenCaps } from "./element";
import { cString, declare } from "./library";

const c = declare({
  gst_buffer_new_allocate: { args: ["ptr", "u64", "ptr"], returns: "ptr" },
  gst_buffer_fill: { args: ["ptr", "u64", "ptr", "u64"], returns: FFIType.u64_fast },
  gst_buffer_set_flags: { args: ["ptr", "u32"], returns: "i32" },
  gst_buffer_unset_flags: { args: ["ptr", "u32"], returns: "i32" },
  gst_buffer_has_flags: { args: ["ptr", "u32"], returns: "i32" },
  gst_mini_object_copy: { args: ["ptr"], returns: "ptr" },
  gst_mini_object_ref: { args: ["ptr"], returns: "ptr" },
  gst_sample_get_buffer: { args: ["ptr"], returns: "ptr" },
  gst_buffer_new: { args: [], returns: "ptr" },
  gst_buffer_copy_deep: { args: ["ptr"], returns: "ptr" },
  gst_buffer_add_parent_buffer_meta: { args: ["ptr", "ptr"], returns: "ptr" },
  gst_mini_object_is_writable: { args: ["ptr"], returns: "i32" },
  gst_sample_get_caps: { args: ["ptr"], returns: "ptr" },
  gst_caps_from_string: { args: ["ptr"], returns: "ptr" },
  gst_segment_init: { args: ["ptr", "i32"], returns: "void" },
  gst_event_new_stream_start: { args: ["ptr"], returns: "ptr" },
  gst_event_new_caps: { args: ["ptr"], returns: "ptr" },
  gst_event_new_segment: { args: ["ptr"], returns: "ptr" },
  gst_event_new_eos: { args: [], returns: "ptr" },
  gst_pad_send_event: { args: ["ptr", "ptr"], returns: "i32" },
  gst_pad_chain: { args: ["ptr", "ptr"], returns: "i32" },
});

const app = declare(
  {
    gst_app_src_push_buffer: { args: ["ptr", "ptr"], returns: "i32" },
    gst_app_src_end_of_stream: { args: ["ptr"], returns: "i32" },
    gst_app_src_get_current_level_bytes: { args: ["ptr"], returns: FFIType.u64_fast },
  },
  "libgstapp-1.0.so.0",
);

/** A buffer's pts, dts and duration, which lie in a row. */
const times = new BigUint64Array(3);

function setTimes(pts: number, dts?: number, duration?: number): void {
  times[0] = BigInt(Math.round(pts * 1e6));
  times[1] = dts === undefined ? CLOCK_TIME_NONE : BigInt(Math.round(dts * 1e6));
  times[2] = duration === undefined ? CLOCK_TIME_NONE : BigInt(Math.round(duration * 1e6));
}

function stamp(buffer: Pointer): void {
  libc.memcpy((buffer + LAYOUT.GstBuffer.pts) as Pointer, times, times.byteLength);
}

/** Makes a buffer of each packet that lies end to end from `address`, all at `pts` milliseconds, until one is refused. */
function pushPackets(address: Pointer, sizes: number[], pts: number, push: (buffer: Pointer) => number): boolean {
  setTimes(pts);
  let from = address as number;
  for (const size of sizes) {
    const buffer = c().gst_buffer_new_allocate(null, size, null) as Pointer;
    c().gst_buffer_fill(buffer, 0, from as Pointer, size);
    stamp(buffer);
    if (push(buffer) < 0) return false;
    from += size;
  }
  return true;
}

/** A sink pad with no peer. Its element has done its work by the time that a push returns. */
export class PadInput {
  constructor(
    private readonly pad: Pad,
    caps: string,
  ) {
    const segment = Buffer.alloc(LAYOUT.GstSegment.sizeof);
    c().gst_segment_init(segment, G.GST_FORMAT_TIME);
    c().gst_pad_send_event(pad.pointer, c().gst_event_new_stream_start(cString("input")));
    const parsed = c().gst_caps_from_string(cString(caps)) as Pointer | null;
    c().gst_pad_send_event(pad.pointer, c().gst_event_new_caps(parsed));
    if (parsed) unrefMiniObject(parsed);
    c().gst_pad_send_event(pad.pointer, c().gst_event_new_segment(segment));
  }

  /** Packets that lie end to end from `address`, all at `pts` milliseconds. False if one was refused. */
  push(address: Pointer, sizes: number[], pts: number): boolean {
    return pushPackets(address, sizes, pts, (buffer) => c().gst_pad_chain(this.pad.pointer, buffer));
  }

  end(): void {
    c().gst_pad_send_event(this.pad.pointer, c().gst_event_new_eos());
  }
}

/** Reads the caps of a run of samples, and prints them only when they change. */
export class CapsReader {
  private held: Pointer | null = null;
  private text = "";

  of(sample: Sample): string {
    return this.read(c().gst_sample_get_caps(sample.pointer) as Pointer | null);
  }

  /** The caps stay their owner's. */
  read(caps: Pointer | null): string {
    if (!caps || caps === this.held) return this.text;
    if (this.held) unrefMiniObject(this.held);
    this.held = c().gst_mini_object_ref(caps) as Pointer;
    this.text = takenCaps(c().gst_mini_object_ref(caps));
    return this.text;
  }

  release(): void {
    if (this.held) unrefMiniObject(this.held);
    this.held = null;
  }
}

/** A reference to a buffer. `release` it once used. */
export class HeldBuffer {
  constructor(readonly pointer: Pointer) {}

  static of(sample: Sample): HeldBuffer {
    return new HeldBuffer(c().gst_mini_object_ref(c().gst_sample_get_buffer(sample.pointer)) as Pointer);
  }

  /** In milliseconds. */
  time(which: "pts" | "duration"): number | undefined {
    const time = read.u64(this.pointer, LAYOUT.GstBuffer[which]);
    return time === CLOCK_TIME_NONE ? undefined : Number(time) / 1e6;
  }

  get size(): number {
    return sizeOf(this.pointer);
  }

  bytes(from?: number, length?: number): Uint8Array {
    return bytesOf(this.pointer, from, length);
  }

  get isDelta(): boolean {
    return c().gst_buffer_has_flags(this.pointer, G.GST_BUFFER_FLAG_DELTA_UNIT) !== 0;
  }

  release(): void {
    unrefMiniObject(this.pointer);
  }
}

/** Tells whether a pipeline still has the frame that was last lent under it. It is never freed. */
export class Loan {
  readonly token = c().gst_buffer_new() as Pointer;

  get isReturned(): boolean {
    return c().gst_mini_object_is_writable(this.token) !== 0;
  }
}

export class AppSrc extends Element {
  get queuedBytes(): number {
    return app().gst_app_src_get_current_level_bytes(this.pointer) as number;
  }

  /** Queues the buffer's bytes, which are not copied, under these times in milliseconds. */
  push(
    held: HeldBuffer,
    { pts, dts, duration, key }: { pts: number; dts: number; duration: number; key: boolean },
  ): void {
    const buffer = c().gst_mini_object_copy(held.pointer) as Pointer;
    setTimes(pts, dts, duration);
    stamp(buffer);
    c().gst_buffer_unset_flags(buffer, G.GST_BUFFER_FLAG_DELTA_UNIT | G.GST_BUFFER_FLAG_HEADER);
    if (!key) c().gst_buffer_set_flags(buffer, G.GST_BUFFER_FLAG_DELTA_UNIT);
    app().gst_app_src_push_buffer(this.pointer, buffer);
  }

  /** Queues a copy of these bytes, under these times in milliseconds. */
  pushBytes(bytes: Uint8Array, pts: number, duration: number | undefined, isKey: boolean): void {
    const buffer = c().gst_buffer_new_allocate(null, bytes.length, null) as Pointer;
    if (bytes.length > 0) c().gst_buffer_fill(buffer, 0, bytes, bytes.length);
    setTimes(pts, undefined, duration);
    stamp(buffer);
    if (!isKey) c().gst_buffer_set_flags(buffer, G.GST_BUFFER_FLAG_DELTA_UNIT);
    app().gst_app_src_push_buffer(this.pointer, buffer);
  }

  /** Queues a raw frame at these times. Under a loan its memory is shared, and kept from its pool. Otherwise it is copied. */
  pushFrame(held: HeldBuffer, pts: number, duration: number | undefined, loan: Loan | undefined): void {
    const buffer = (loan ? c().gst_mini_object_copy(held.pointer) : c().gst_buffer_copy_deep(held.pointer)) as Pointer;
    if (!buffer) return;
    for (const parent of loan ? [held.pointer, loan.token] : []) c().gst_buffer_add_parent_buffer_meta(buffer, parent);
    setTimes(pts, undefined, duration);
    stamp(buffer);
    app().gst_app_src_push_buffer(this.pointer, buffer);
  }

  /** Queues copies of packets that lie end to end from `address`, all at `pts` milliseconds. */
  pushPackets(address: Pointer, sizes: number[], pts: number): void {
    pushPackets(address, sizes, pts, (buffer) => app().gst_app_src_push_buffer(this.pointer, buffer));
  }

  end(): void {
    app().gst_app_src_end_of_stream(this.pointer);
  }
}
