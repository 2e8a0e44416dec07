/** Asks an encoder for a key frame, in each of the ways that encoders listen for. */
import { type Pointer, read } from "bun:ffi";
import { G, LAYOUT } from "./abi";
import { CLOCK_TIME_NONE, type Element, type Pad } from "./element";
import { cString, declare, pointerAt } from "./library";

const c = declare({
  gst_structure_new_from_string: { args: ["ptr"], returns: "ptr" },
  gst_event_new_custom: { args: ["i32", "ptr"], returns: "ptr" },
  gst_pad_push_event: { args: ["ptr", "ptr"], returns: "i32" },
  g_signal_lookup: { args: ["ptr", "u64"], returns: "u32" },
  g_signal_emitv: { args: ["ptr", "u32", "u32", "ptr"], returns: "void" },
  g_value_init: { args: ["ptr", "u64"], returns: "ptr" },
  g_value_set_object: { args: ["ptr", "ptr"], returns: "void" },
  g_value_unset: { args: ["ptr"], returns: "void" },
});

const FORCE_KEY_UNIT = `GstForceKeyUnit, running-time=(guint64)${CLOCK_TIME_NONE}, all-headers=true, count=(uint)0`;
const MAX_ELEMENTS = 200;

/** The encoders whose output reaches the pad, through any muxer, selector or plain bin. */
function encodersBefore(pad: Pad): Element[] {
  const found = new Map<Pointer, Element>();
  const add = (element: Element | undefined): void => {
    if (element && found.size < MAX_ELEMENTS) found.set(element.pointer, element);
  };
  add(pad.peer?.element);
  // A Map's iterator also visits what is added meanwhile.
  for (const element of found.values()) {
    // No encoder of this video lies behind these, where pads also come and go while the pipeline runs.
    if (/Encoder|Decoder|Demuxer|Depayloader/.test(element.klass)) continue;
    if (element.factory === "bin") element.elements.forEach(add);
    for (const input of element.sinkPads) add(input.peer?.element);
  }
  return [...found.values()].filter(({ klass }) => klass.includes("Encoder"));
}

/** A Jetson's nvv4l2h264enc and nvv4l2h265enc ignore the event, and have this action signal instead. */
function forceIdr({ pointer, sourcePads }: Element): void {
  const type = read.u64(pointerAt(pointer, LAYOUT.GTypeInstance.g_class) as Pointer, LAYOUT.GTypeClass.g_type);
  const signal = c().g_signal_lookup(cString("force-IDR"), type);
  // It goes straight to the device, which is not set up before the caps are. The first frame is a key frame anyway.
  if (!signal || !sourcePads[0]?.caps) return;
  const instance = new Uint8Array(new ArrayBuffer(LAYOUT.GValue.sizeof));
  c().g_value_init(instance, type);
  c().g_value_set_object(instance, pointer);
  c().g_signal_emitv(instance, signal, 0, null);
  c().g_value_unset(instance);
}

/** For a sink pad: asks whatever encoder is upstream for a key frame with its parameter sets. */
export function requestKeyFrame(pad: Pad): void {
  const structure = c().gst_structure_new_from_string(cString(FORCE_KEY_UNIT));
  c().gst_pad_push_event(pad.pointer, c().gst_event_new_custom(G.GST_EVENT_CUSTOM_UPSTREAM, structure));
  // Until the pad has caps, the pipeline before it may still be linking itself.
  if (pad.caps) encodersBefore(pad).forEach(forceIdr);
}
