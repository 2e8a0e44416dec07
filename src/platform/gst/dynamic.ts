/** What it takes to finish a pipeline that is already running. */
import type { Pointer } from "bun:ffi";
import { close, readSome, Wakeup } from "../libc/descriptors";
import { G, LAYOUT } from "./abi";
import { Element, type Pad } from "./element";
import { cString, declare } from "./library";

const c = declare({
  g_signal_connect_data: { args: ["ptr", "ptr", "ptr", "u64", "ptr", "i32"], returns: "u64" },
  g_signal_handler_disconnect: { args: ["ptr", "u64"], returns: "void" },
  g_value_get_object: { args: ["ptr"], returns: "ptr" },
  g_value_unset: { args: ["ptr"], returns: "void" },
  gst_pad_add_probe: { args: ["ptr", "u32", "ptr", "ptr", "ptr"], returns: "u64" },
  gst_pad_remove_probe: { args: ["ptr", "u64"], returns: "void" },
  gst_element_sync_state_with_parent: { args: ["ptr"], returns: "i32" },
  gst_bin_iterate_recurse: { args: ["ptr"], returns: "ptr" },
  gst_iterator_next: { args: ["ptr", "ptr"], returns: "u32" },
  gst_iterator_free: { args: ["ptr"], returns: "void" },
  gst_uri_protocol_is_supported: { args: ["u32", "ptr"], returns: "i32" },
});

/** Holds back the pad's buffers, until the returned function is called. Queries pass, since a source waits for them. */
export function block({ pointer }: Pad): () => void {
  const kind = G.GST_PAD_PROBE_TYPE_BLOCK | G.GST_PAD_PROBE_TYPE_BUFFER | G.GST_PAD_PROBE_TYPE_BUFFER_LIST;
  const probe = c().gst_pad_add_probe(pointer, kind, null, null, null);
  return () => c().gst_pad_remove_probe(pointer, probe);
}

/** Brings an element that was added late to its pipeline's state. */
export function syncStateWithParent({ pointer }: Element): void {
  c().gst_element_sync_state_with_parent(pointer);
}

/** The elements inside a bin that is still making them. One that is added meanwhile may cut the list short. */
export function descendantsOf(bin: Element): Element[] {
  const iterator = c().gst_bin_iterate_recurse(bin.pointer);
  const value = new Uint8Array(new ArrayBuffer(LAYOUT.GValue.sizeof));
  const found: Element[] = [];
  while (c().gst_iterator_next(iterator, value) === G.GST_ITERATOR_OK) {
    found.push(new Element(c().g_value_get_object(value) as Pointer));
    c().g_value_unset(value);
  }
  c().gst_iterator_free(iterator);
  return found;
}

export function hasSourceFor(scheme: string): boolean {
  return c().gst_uri_protocol_is_supported(G.GST_URI_SRC, cString(scheme)) !== 0;
}

/** Hears an element say that it has made all of its pads, with no JavaScript on GStreamer's threads. */
export class PadsWatch {
  private readonly wakeup = new Wakeup();
  private readonly handler: bigint;
  private wasHeard = false;

  constructor(private readonly element: Element) {
    const { signal, descriptor } = this.wakeup;
    const name = cString("no-more-pads");
    this.handler = c().g_signal_connect_data(element.pointer, name, signal, descriptor, null, G.G_CONNECT_SWAPPED);
  }

  get isComplete(): boolean {
    this.wasHeard ||= readSome(this.wakeup.descriptor, new Uint8Array(8)) > 0;
    return this.wasHeard;
  }

  close(): void {
    c().g_signal_handler_disconnect(this.element.pointer, this.handler);
    close(this.wakeup.descriptor);
  }
}
