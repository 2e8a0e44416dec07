import { FFIType, type Pointer, read } from "bun:ffi";
import { G, LAYOUT } from "./abi";
import { objectName, takenError, unrefMiniObject, unrefObject } from "./core";
import { CLOCK_TIME_NONE, Element } from "./element";
import { addressOf, cString, declare, OutPointer, pointerAt, takenString } from "./library";

const c = declare({
  gst_parse_launch_full: { args: ["ptr", "ptr", "u32", "ptr"], returns: "ptr" },
  gst_element_set_state: { args: ["ptr", "i32"], returns: "i32" },
  gst_element_call_async: { args: ["ptr", "ptr", "u64", "ptr"], returns: "void" },
  gst_element_seek_simple: { args: ["ptr", "i32", "u32", FFIType.i64_fast], returns: "i32" },
  gst_element_set_base_time: { args: ["ptr", "u64"], returns: "void" },
  gst_element_set_start_time: { args: ["ptr", "u64"], returns: "void" },
  gst_pipeline_use_clock: { args: ["ptr", "ptr"], returns: "void" },
  gst_element_send_event: { args: ["ptr", "ptr"], returns: "i32" },
  gst_event_new_eos: { args: [], returns: "ptr" },
  gst_element_get_bus: { args: ["ptr"], returns: "ptr" },
  gst_element_get_clock: { args: ["ptr"], returns: "ptr" },
  gst_element_get_base_time: { args: ["ptr"], returns: "u64" },
  gst_system_clock_obtain: { args: [], returns: "ptr" },
  gst_clock_get_time: { args: ["ptr"], returns: "u64" },
  gst_bin_recalculate_latency: { args: ["ptr"], returns: "i32" },
  gst_bus_get_pollfd: { args: ["ptr", "ptr"], returns: "void" },
  gst_bus_pop: { args: ["ptr"], returns: "ptr" },
  gst_message_parse_error: { args: ["ptr", "ptr", "ptr"], returns: "void" },
  gst_message_parse_warning: { args: ["ptr", "ptr", "ptr"], returns: "void" },
  gst_debug_bin_to_dot_data: { args: ["ptr", "i32"], returns: "ptr" },
});

const STATE_POLL_MS = 10;

/** GStreamer's own words for a description that it cannot assemble. `code` is a GstParseError. */
export class ParseError extends Error {
  constructor(
    message: string,
    readonly code: number,
  ) {
    super(message);
  }
}

export interface Complaint {
  kind: "error" | "warning";
  /** The name of the element that complains. */
  source: string;
  message: string;
  debug: string;
}

export type BusMessage = { kind: "eos" } | Complaint;

export class Pipeline extends Element {
  private readonly bus = c().gst_element_get_bus(this.pointer) as Pointer;

  static parse(description: string): Pipeline {
    const out = new OutPointer();
    const parsed = c().gst_parse_launch_full(cString(description), null, G.GST_PARSE_FLAG_FATAL_ERRORS, out.slot);
    const error = takenError(out);
    if (error || !parsed) throw new ParseError(error?.message ?? "the pipeline is empty", error?.code ?? 0);
    const top = new Element(parsed as Pointer);
    if (top.factory === "pipeline") return new Pipeline(top.pointer);
    // A lone element, or a description in brackets, comes back without a pipeline around it.
    const pipeline = Pipeline.empty();
    pipeline.add(top);
    return pipeline;
  }

  static empty(): Pipeline {
    return new Pipeline((Element.make("pipeline") as Element).pointer);
  }

  /** Opens its devices and files. Says whether a source is live, or if it failed at once, the reason is on the bus. */
  pause(): "live" | "not live" | "failed" {
    const result = c().gst_element_set_state(this.pointer, G.GST_STATE_PAUSED);
    if (result === G.GST_STATE_CHANGE_FAILURE) return "failed";
    return result === G.GST_STATE_CHANGE_NO_PREROLL ? "live" : "not live";
  }

  /** False if it failed at once; the reason is then on the bus. */
  play(): boolean {
    return c().gst_element_set_state(this.pointer, G.GST_STATE_PLAYING) !== G.GST_STATE_CHANGE_FAILURE;
  }

  /** Releases devices and closes files. */
  halt(): void {
    c().gst_element_set_state(this.pointer, G.GST_STATE_NULL);
  }

  /** Frees it, with its elements. Nothing may use them afterwards. */
  dispose(): void {
    this.halt();
    unrefObject(this.bus);
    unrefObject(this.pointer);
  }

  /** As `dispose`, on GStreamer's threads. Call it once, and say whether `playLater` has been called. */
  async disposeLater(wasPlayed: boolean): Promise<void> {
    // Those threads keep no order, so the halt could otherwise come first.
    while (wasPlayed && this.aimsToHalt) await Bun.sleep(STATE_POLL_MS);
    this.haltLater();
    while (!this.aimsToHalt || !this.isHalted) await Bun.sleep(STATE_POLL_MS);
    unrefObject(this.bus);
    this.callLater("gst_object_unref", 0);
  }

  get isHalted(): boolean {
    return this.state === G.GST_STATE_NULL;
  }

  /** The latest change of state that has begun is one to a halt, or there has been none. */
  get aimsToHalt(): boolean {
    return read.i32(this.pointer, LAYOUT.GstElement.target_state) === G.GST_STATE_NULL;
  }

  playLater(): void {
    this.callLater("gst_element_set_state", G.GST_STATE_PLAYING);
  }

  pauseLater(): void {
    this.callLater("gst_element_set_state", G.GST_STATE_PAUSED);
  }

  haltLater(): void {
    this.callLater("gst_element_set_state", G.GST_STATE_NULL);
  }

  sendEosLater(): void {
    this.callLater("gst_element_send_event", c().gst_event_new_eos() as number);
  }

  /** Plays on the clock and the running time of `leader`. False, with nothing done, while that is not playing yet. */
  followLater(leader: Pipeline): boolean {
    const clock = leader.state === G.GST_STATE_PLAYING && (c().gst_element_get_clock(leader.pointer) as Pointer | null);
    if (!clock) return false;
    c().gst_pipeline_use_clock(this.pointer, clock);
    unrefObject(clock);
    c().gst_element_set_start_time(this.pointer, CLOCK_TIME_NONE);
    c().gst_element_set_base_time(this.pointer, c().gst_element_get_base_time(leader.pointer));
    this.playLater();
    return true;
  }

  /** Call before it starts. Its running time is `milliseconds` now, whenever it plays. */
  setRunningTime(milliseconds: number): void {
    const clock = c().gst_system_clock_obtain() as Pointer;
    c().gst_pipeline_use_clock(this.pointer, clock);
    c().gst_element_set_start_time(this.pointer, CLOCK_TIME_NONE);
    c().gst_element_set_base_time(this.pointer, c().gst_clock_get_time(clock) - BigInt(Math.round(milliseconds * 1e6)));
    unrefObject(clock);
  }

  /** Goes back to the start of its files. False if it cannot. */
  rewind(): boolean {
    return c().gst_element_seek_simple(this.pointer, G.GST_FORMAT_TIME, G.GST_SEEK_FLAG_FLUSH, 0) !== 0;
  }

  /** Has one of GStreamer's threads call `name(pipeline, argument)`, which may wait for a disk or a peer for ever. */
  private callLater(name: string, argument: number): void {
    c().gst_element_call_async(this.pointer, addressOf(name), argument, null);
  }

  sendEos(): void {
    c().gst_element_send_event(this.pointer, c().gst_event_new_eos());
  }

  /** In milliseconds; nothing before the pipeline has a clock. */
  get runningTime(): number | undefined {
    const clock = c().gst_element_get_clock(this.pointer) as Pointer | null;
    if (!clock) return undefined;
    const time = c().gst_clock_get_time(clock) - c().gst_element_get_base_time(this.pointer);
    unrefObject(clock);
    return Number(time) / 1e6;
  }

  /** Readable while the bus has a message. */
  get busDescriptor(): number {
    const pollFd = Buffer.alloc(LAYOUT.GPollFD.sizeof);
    c().gst_bus_get_pollfd(this.bus, pollFd);
    return pollFd.readInt32LE(LAYOUT.GPollFD.fd);
  }

  /** Empties the bus, and does the chores that GStreamer leaves to the application. */
  takeMessages(): BusMessage[] {
    const taken: BusMessage[] = [];
    for (;;) {
      const message = c().gst_bus_pop(this.bus) as Pointer | null;
      if (!message) return taken;
      const type = read.u32(message, LAYOUT.GstMessage.type);
      if (type === G.GST_MESSAGE_EOS) taken.push({ kind: "eos" });
      else if (type === G.GST_MESSAGE_ERROR) taken.push(complaint("error", message));
      else if (type === G.GST_MESSAGE_WARNING) taken.push(complaint("warning", message));
      else if (type === G.GST_MESSAGE_LATENCY) c().gst_bin_recalculate_latency(this.pointer);
      else if (type === G.GST_MESSAGE_CLOCK_LOST) {
        c().gst_element_set_state(this.pointer, G.GST_STATE_PAUSED);
        this.play();
      }
      unrefMiniObject(message);
    }
  }

  /** Graphviz text, with the pipelines that are linked to this one. */
  dotWith(others: Pipeline[]): string {
    const bodies = others.map(({ dot }) => dot.slice(dot.indexOf("  subgraph "), dot.lastIndexOf("}")));
    return this.dot.replace(/\}\s*$/, () => `${bodies.join("")}}\n`);
  }

  /** Graphviz text. Properties are written in full, since a password cut short could not be masked. */
  get dot(): string {
    const details = G.GST_DEBUG_GRAPH_SHOW_ALL | G.GST_DEBUG_GRAPH_SHOW_FULL_PARAMS;
    return takenString(c().gst_debug_bin_to_dot_data(this.pointer, details));
  }
}

function complaint(kind: Complaint["kind"], message: Pointer): Complaint {
  const error = new OutPointer();
  const debug = new OutPointer();
  const parse = kind === "error" ? c().gst_message_parse_error : c().gst_message_parse_warning;
  parse(message, error.slot, debug.slot);
  const source = pointerAt(message, LAYOUT.GstMessage.src);
  return {
    kind,
    source: source ? objectName(source) : "pipeline",
    message: takenError(error)?.message ?? "",
    debug: takenString(debug.value),
  };
}
