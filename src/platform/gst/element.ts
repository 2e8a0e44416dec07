/**
 * Elements and pads. The wrappers borrow from their pipeline, and must not be used once that is disposed of.
 * Lists are read without the object lock, so walk them before the pipeline starts or once it has settled.
 */
import { type Pointer, read } from "bun:ffi";
import { G, LAYOUT } from "./abi";
import { listItems, objectName, unrefMiniObject, unrefObject } from "./core";
import { borrowedString, cString, declare, OutPointer, pointerAt, type Returned, takenString } from "./library";
import { Property } from "./property";

const c = declare({
  gst_element_factory_make: { args: ["ptr", "ptr"], returns: "ptr" },
  gst_element_get_factory: { args: ["ptr"], returns: "ptr" },
  gst_element_factory_get_metadata: { args: ["ptr", "ptr"], returns: "ptr" },
  gst_element_set_locked_state: { args: ["ptr", "i32"], returns: "i32" },
  gst_element_set_state: { args: ["ptr", "i32"], returns: "i32" },
  gst_element_link: { args: ["ptr", "ptr"], returns: "i32" },
  gst_bin_get_type: { args: [], returns: "u64" },
  g_type_check_instance_is_a: { args: ["ptr", "u64"], returns: "i32" },
  gst_bin_add: { args: ["ptr", "ptr"], returns: "i32" },
  gst_bin_remove: { args: ["ptr", "ptr"], returns: "i32" },
  gst_object_ref: { args: ["ptr"], returns: "ptr" },
  gst_pad_get_peer: { args: ["ptr"], returns: "ptr" },
  gst_pad_link: { args: ["ptr", "ptr"], returns: "i32" },
  gst_pad_link_full: { args: ["ptr", "ptr", "u32"], returns: "i32" },
  gst_pad_unlink: { args: ["ptr", "ptr"], returns: "i32" },
  gst_pad_get_last_flow_return: { args: ["ptr"], returns: "i32" },
  gst_flow_get_name: { args: ["i32"], returns: "ptr" },
  gst_pad_get_current_caps: { args: ["ptr"], returns: "ptr" },
  gst_pad_get_sticky_event: { args: ["ptr", "i32", "u32"], returns: "ptr" },
  gst_event_parse_tag: { args: ["ptr", "ptr"], returns: "void" },
  gst_tag_list_get_string_index: { args: ["ptr", "ptr", "u32", "ptr"], returns: "i32" },
  gst_query_new_latency: { args: [], returns: "ptr" },
  gst_pad_peer_query: { args: ["ptr", "ptr"], returns: "i32" },
  gst_query_parse_latency: { args: ["ptr", "ptr", "ptr", "ptr"], returns: "void" },
  gst_pad_query_caps: { args: ["ptr", "ptr"], returns: "ptr" },
  gst_caps_to_string: { args: ["ptr"], returns: "ptr" },
});

export const CLOCK_TIME_NONE = 2n ** 64n - 1n;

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

  /** A text tag that has come by. */
  tag(name: string): string | undefined {
    let found: string | undefined;
    for (let index = 0; !found; index++) {
      const event = c().gst_pad_get_sticky_event(this.pointer, G.GST_EVENT_TAG, index) as Pointer | null;
      if (!event) break;
      const [list, value] = [new OutPointer(), new OutPointer()];
      c().gst_event_parse_tag(event, list.slot);
      if (c().gst_tag_list_get_string_index(list.value, cString(name), 0, value.slot)) found = takenString(value.value);
      unrefMiniObject(event);
    }
    return found;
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

  /** For pads that are known to fit, which may be in different pipelines. */
  linkUnchecked(sink: Pad): void {
    c().gst_pad_link_full(this.pointer, sink.pointer, G.GST_PAD_LINK_CHECK_NOTHING);
  }

  /** For a source pad. */
  unlink(): void {
    const { peer } = this;
    if (peer) c().gst_pad_unlink(this.pointer, peer.pointer);
  }

  /** The name of the error that its last buffer met, if it met one. */
  get flowError(): string | undefined {
    const flow = c().gst_pad_get_last_flow_return(this.pointer);
    const isError = flow === G.GST_FLOW_NOT_LINKED || flow <= G.GST_FLOW_NOT_NEGOTIATED;
    return isError ? borrowedString(c().gst_flow_get_name(flow)) : undefined;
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

  /** It is paused or playing. */
  get isActive(): boolean {
    return this.state >= G.GST_STATE_PAUSED;
  }

  /** Has it open its device ahead of the pipeline. A failure shows when that starts. */
  open(): void {
    c().gst_element_set_state(this.pointer, G.GST_STATE_READY);
  }

  /** Has it play ahead of the pipeline. */
  playEarly(): void {
    c().gst_element_set_state(this.pointer, G.GST_STATE_PLAYING);
  }

  /** It no longer follows its parent's changes of state, or with false, does so again. */
  lockState(isLocked = true): void {
    c().gst_element_set_locked_state(this.pointer, Number(isLocked));
  }

  protected get state(): number {
    return read.i32(this.pointer, LAYOUT.GstElement.current_state);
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

  /** The element that a property holds. */
  childAt(name: string): Element | undefined {
    const held = this.property(name)?.object;
    return held ? new Element(held) : undefined;
  }

  /** Sets the properties that this version of the element has. */
  configure(values: Record<string, string | number | boolean>): this {
    for (const [name, value] of Object.entries(values)) this.property(name)?.set(value);
    return this;
  }

  /** A name that GStreamer made up may be one that the user has written, and the bin would then free the child. */
  add(child: Element): void {
    const taken = new Set(this.children.map(({ name }) => name));
    for (let name = child.name; taken.has(name); name += "_") child.configure({ name: `${name}_` });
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
