/**
 * Elements and pads. The wrappers borrow from their pipeline, which lives as long as the process does.
 * Lists are read without the object lock, so walk them before the pipeline starts or once it has settled.
 */
import { type Pointer, read } from "bun:ffi";
import { G, LAYOUT } from "./abi";
import { listItems, objectName, unrefMiniObject, unrefObject } from "./core";
import { borrowedString, cString, declare, pointerAt, type Returned, takenString } from "./library";
import { Property } from "./property";

const c = declare({
  gst_element_factory_make: { args: ["ptr", "ptr"], returns: "ptr" },
  gst_element_get_factory: { args: ["ptr"], returns: "ptr" },
  gst_element_factory_get_metadata: { args: ["ptr", "ptr"], returns: "ptr" },
  gst_element_link: { args: ["ptr", "ptr"], returns: "i32" },
  gst_bin_get_type: { args: [], returns: "u64" },
  g_type_check_instance_is_a: { args: ["ptr", "u64"], returns: "i32" },
  gst_bin_add: { args: ["ptr", "ptr"], returns: "i32" },
  gst_bin_remove: { args: ["ptr", "ptr"], returns: "i32" },
  gst_object_ref: { args: ["ptr"], returns: "ptr" },
  gst_pad_get_peer: { args: ["ptr"], returns: "ptr" },
  gst_pad_link: { args: ["ptr", "ptr"], returns: "i32" },
  gst_pad_get_current_caps: { args: ["ptr"], returns: "ptr" },
  gst_query_new_latency: { args: [], returns: "ptr" },
  gst_pad_peer_query: { args: ["ptr", "ptr"], returns: "i32" },
  gst_query_parse_latency: { args: ["ptr", "ptr", "ptr", "ptr"], returns: "void" },
  gst_pad_query_caps: { args: ["ptr", "ptr"], returns: "ptr" },
  gst_caps_to_string: { args: ["ptr"], returns: "ptr" },
});

/** The text of caps that C handed over; empty for none. */
export function takenCaps(caps: Returned): string {
  if (!caps) return "";
  const text = takenString(c().gst_caps_to_string(caps as Pointer));
  unrefMiniObject(caps as Pointer);
  return text;
}

export class Pad {
  constructor(readonly pointer: Pointer) {}

  get name(): string {
    return objectName(this.pointer);
  }

  /** Nothing for the inner side of a ghost pad. */
  get element(): Element | undefined {
    const parent = pointerAt(this.pointer, LAYOUT.GstObject.parent);
    return parent && this.name.startsWith("proxypad") === false ? new Element(parent) : undefined;
  }

  get peer(): Pad | undefined {
    const peer = c().gst_pad_get_peer(this.pointer) as Pointer | null;
    if (!peer) return undefined;
    unrefObject(peer);
    return new Pad(peer);
  }

  /** The negotiated caps; empty before negotiation. */
  get caps(): string {
    return takenCaps(c().gst_pad_get_current_caps(this.pointer));
  }

  /** All that the pad could carry, given what its element is linked to on the other side. */
  get possibleCaps(): string {
    return takenCaps(c().gst_pad_query_caps(this.pointer, null));
  }

  /** What upstream says of itself, with the latency in milliseconds; nothing if it cannot say yet. */
  get upstream(): { live: boolean; latency: number } | undefined {
    const query = c().gst_query_new_latency() as Pointer;
    const live = new Int32Array(1);
    const least = new BigUint64Array(1);
    const answered = c().gst_pad_peer_query(this.pointer, query);
    c().gst_query_parse_latency(query, live, least, null);
    unrefMiniObject(query);
    return answered ? { live: live[0] !== 0, latency: Number(least[0]) / 1e6 } : undefined;
  }

  link(sink: Pad): boolean {
    return c().gst_pad_link(this.pointer, sink.pointer) === 0;
  }
}

export class Element {
  constructor(readonly pointer: Pointer) {}

  static make(factory: string): Element | undefined {
    const made = c().gst_element_factory_make(cString(factory), null) as Pointer | null;
    return made ? new Element(made) : undefined;
  }

  get name(): string {
    return objectName(this.pointer);
  }

  get factory(): string {
    const factory = c().gst_element_get_factory(this.pointer) as Pointer | null;
    return factory ? objectName(factory) : "";
  }

  /** The registry's classification, such as `Codec/Encoder/Video`. */
  get klass(): string {
    const factory = c().gst_element_get_factory(this.pointer) as Pointer | null;
    return factory ? borrowedString(c().gst_element_factory_get_metadata(factory, cString("klass"))) : "";
  }

  get isSink(): boolean {
    return (read.u32(this.pointer, LAYOUT.GstObject.flags) & G.GST_ELEMENT_FLAG_SINK) !== 0;
  }

  get parent(): Element | undefined {
    const parent = pointerAt(this.pointer, LAYOUT.GstObject.parent);
    return parent ? new Element(parent) : undefined;
  }

  get sourcePads(): Pad[] {
    return listItems(pointerAt(this.pointer, LAYOUT.GstElement.srcpads)).map((pad) => new Pad(pad));
  }

  get sinkPads(): Pad[] {
    return listItems(pointerAt(this.pointer, LAYOUT.GstElement.sinkpads)).map((pad) => new Pad(pad));
  }

  /** A bin's own children, oldest first. */
  get children(): Element[] {
    if (!c().g_type_check_instance_is_a(this.pointer, c().gst_bin_get_type())) return [];
    return listItems(pointerAt(this.pointer, LAYOUT.GstBin.children))
      .map((child) => new Element(child))
      .reverse();
  }

  /** The elements that a description named: plain bins are opened, ready-made ones such as decodebin are not. */
  get elements(): Element[] {
    return this.children.flatMap((child) => (["bin", "pipeline"].includes(child.factory) ? child.elements : [child]));
  }

  property(name: string): Property | undefined {
    return Property.find(this.pointer, name);
  }

  /** Sets the properties that this version of the element has. */
  configure(values: Record<string, string | number | boolean>): this {
    for (const [name, value] of Object.entries(values)) this.property(name)?.set(value);
    return this;
  }

  add(child: Element): void {
    c().gst_bin_add(this.pointer, child.pointer);
  }

  /** Unlinks and takes out a child. It is never freed, since a link that waits for a late pad may point to it. */
  remove(child: Element): void {
    c().gst_object_ref(child.pointer);
    c().gst_bin_remove(this.pointer, child.pointer);
  }

  link(next: Element): boolean {
    return c().gst_element_link(this.pointer, next.pointer) !== 0;
  }
}
