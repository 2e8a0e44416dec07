import { FFIType, type Pointer, read } from "bun:ffi";
import { UserError } from "../base/errors";
import { G, LAYOUT } from "./abi";
import { CLOCK_TIME_NONE, Element, type Pad } from "./element";
import { requestKeyFrame } from "./key-frames";
import { cString, declare, INSTALL_GSTREAMER } from "./library";

const app = declare(
  {
    gst_app_sink_try_pull_sample: { args: ["ptr", "u64"], returns: "ptr" },
    gst_app_sink_is_eos: { args: ["ptr"], returns: "i32" },
  },
  "libgstapp-1.0.so.0",
);

const c = declare({
  g_signal_connect_data: { args: ["ptr", "ptr", "ptr", "u64", "ptr", "i32"], returns: "u64" },
  gst_sample_get_buffer: { args: ["ptr"], returns: "ptr" },
  gst_sample_get_buffer_list: { args: ["ptr"], returns: "ptr" },
  gst_sample_get_segment: { args: ["ptr"], returns: "ptr" },
  gst_buffer_list_length: { args: ["ptr"], returns: "u32" },
  gst_buffer_list_get: { args: ["ptr", "u32"], returns: "ptr" },
  gst_buffer_extract: { args: ["ptr", "u64", "ptr", "u64"], returns: FFIType.u64_fast },
  gst_buffer_get_size: { args: ["ptr"], returns: FFIType.u64_fast },
  gst_segment_to_running_time: { args: ["ptr", "i32", "u64"], returns: "u64" },
  gst_mini_object_unref: { args: ["ptr"], returns: "void" },
});

/** With this many samples waiting, the pipeline waits too. */
const MAX_QUEUED_SAMPLES = 2048;

export function sizeOf(buffer: Pointer): number {
  return c().gst_buffer_get_size(buffer) as number;
}

/** A copy of what a buffer holds, or of at most `length` bytes of it. */
export function bytesOf(buffer: Pointer, from = 0, length = Infinity): Uint8Array {
  const bytes = new Uint8Array(Math.max(0, Math.min(length, sizeOf(buffer) - from)));
  if (bytes.length > 0) c().gst_buffer_extract(buffer, from, bytes, bytes.length);
  return bytes;
}

/** One buffer or a list of them. `release` it once read. */
export class Sample {
  private readonly list: Pointer | null;
  readonly length: number;

  constructor(readonly pointer: Pointer) {
    this.list = c().gst_sample_get_buffer_list(pointer) as Pointer | null;
    this.length = this.list ? c().gst_buffer_list_length(this.list) : 1;
  }

  /** Copies at most `room` bytes of buffer `index` to `offset` from `address`, and returns how many that was. */
  copy(index: number, address: Pointer, offset: number, room: number): number {
    return c().gst_buffer_extract(this.buffer(index), 0, (address + offset) as Pointer, room) as number;
  }

  size(index: number): number {
    return sizeOf(this.buffer(index));
  }

  bytes(index: number): Uint8Array {
    return bytesOf(this.buffer(index));
  }

  /** When buffer `index` is to be shown or decoded, in milliseconds of the pipeline's running time. */
  runningTime(index: number, which: "pts" | "dts"): number | undefined {
    const position = read.u64(this.buffer(index), LAYOUT.GstBuffer[which]);
    const segment = c().gst_sample_get_segment(this.pointer);
    const time = c().gst_segment_to_running_time(segment, G.GST_FORMAT_TIME, position);
    return time === CLOCK_TIME_NONE ? undefined : Number(time) / 1e6;
  }

  release(): void {
    c().gst_mini_object_unref(this.pointer);
  }

  private buffer(index: number): Pointer {
    return (this.list ? c().gst_buffer_list_get(this.list, index) : c().gst_sample_get_buffer(this.pointer)) as Pointer;
  }
}

export class AppSink extends Element {
  /** A sample has been taken from it. */
  hasData = false;
  private readonly pad = this.sinkPads[0] as Pad;

  static create(): AppSink {
    app();
    const made = Element.make("appsink");
    if (!made) throw new UserError(`no element "appsink". ${INSTALL_GSTREAMER}`);
    return new AppSink(made.pointer).configure({
      "buffer-list": true,
      "max-buffers": MAX_QUEUED_SAMPLES,
      "enable-last-sample": false,
      "processing-deadline": 0,
    });
  }

  /**
   * Has each new sample call `eventfd_write(descriptor, sink)`, so that no JavaScript runs on GStreamer's threads.
   * That function returns 0, which is GST_FLOW_OK, until the counter is full: drain the descriptor at each wake-up.
   */
  wakeOnSample(eventfdWrite: Pointer, descriptor: number): void {
    this.configure({ "emit-signals": true });
    c().g_signal_connect_data(this.pointer, cString("new-sample"), eventfdWrite, descriptor, null, G.G_CONNECT_SWAPPED);
  }

  /** The next sample, waiting at most `timeout` milliseconds for one. */
  pull(timeout = 0): Sample | undefined {
    const sample = app().gst_app_sink_try_pull_sample(this.pointer, timeout * 1e6);
    if (sample) this.hasData = true;
    return sample ? new Sample(sample as Pointer) : undefined;
  }

  get caps(): string {
    return this.pad.caps;
  }

  get ended(): boolean {
    return app().gst_app_sink_is_eos(this.pointer) !== 0;
  }

  get upstream(): Pad["upstream"] {
    return this.pad.upstream;
  }

  requestKeyFrame(): void {
    requestKeyFrame(this.pad);
  }
}
