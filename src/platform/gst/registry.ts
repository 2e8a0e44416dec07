/** What the registry knows of the installed elements. Asking it loads no plugin. */
import { type Pointer, read } from "bun:ffi";
import { G, LAYOUT } from "./abi";
import { listItems, objectName, unrefObject } from "./core";
import { takenCaps } from "./element";
import { addressOf, borrowedString, cString, declare } from "./library";

const c = declare({
  gst_registry_get: { args: [], returns: "ptr" },
  gst_registry_get_feature_list: { args: ["ptr", "u64"], returns: "ptr" },
  gst_plugin_feature_list_free: { args: ["ptr"], returns: "void" },
  gst_plugin_feature_get_rank: { args: ["ptr"], returns: "u32" },
  gst_element_factory_get_type: { args: [], returns: "u64" },
  gst_element_factory_get_element_type: { args: ["ptr"], returns: "u64" },
  g_thread_new: { args: ["ptr", "ptr", "ptr"], returns: "ptr" },
  g_thread_unref: { args: ["ptr"], returns: "void" },
  gst_element_factory_find: { args: ["ptr"], returns: "ptr" },
  gst_element_factory_get_metadata: { args: ["ptr", "ptr"], returns: "ptr" },
  gst_element_factory_get_static_pad_templates: { args: ["ptr"], returns: "ptr" },
  gst_static_pad_template_get_caps: { args: ["ptr"], returns: "ptr" },
});

export interface PadTemplate {
  presence: "always" | "sometimes" | "request";
  caps: string;
}

/** It keeps the name alone, since the registry replaces a factory's object when its plugin loads. */
export class Factory {
  readonly name: string;
  /** Such as `Codec/Encoder/Video`. */
  readonly klass: string;
  /** How far GStreamer trusts it when it picks elements itself: 0 is never. */
  readonly rank: number;

  private constructor(factory: Pointer) {
    this.name = objectName(factory);
    this.klass = borrowedString(c().gst_element_factory_get_metadata(factory, cString("klass")));
    this.rank = c().gst_plugin_feature_get_rank(factory);
  }

  static find(name: string): Factory | undefined {
    return withFactory(name, (factory) => new Factory(factory));
  }

  /** The most trusted first, and among equals the shortest name, which is mostly the plain one. */
  static all(): Factory[] {
    const list = c().gst_registry_get_feature_list(c().gst_registry_get(), c().gst_element_factory_get_type());
    const all = listItems(list as Pointer | null).map((factory) => new Factory(factory));
    c().gst_plugin_feature_list_free(list);
    return all.sort((a, b) => b.rank - a.rank || a.name.length - b.name.length || (a.name < b.name ? -1 : 1));
  }

  get isLoaded(): boolean {
    return withFactory(this.name, (factory) => c().gst_element_factory_get_element_type(factory) !== 0n) ?? false;
  }

  /** Loads its plugin on a thread of its own, since that reads the disk. The reference for that thread is never given up. */
  loadLater(): void {
    const factory = c().gst_element_factory_find(cString(this.name));
    if (factory) c().g_thread_unref(c().g_thread_new(cString("load"), addressOf("gst_plugin_feature_load"), factory));
  }

  get inputs(): PadTemplate[] {
    return this.templates(G.GST_PAD_SINK);
  }

  get outputs(): PadTemplate[] {
    return this.templates(G.GST_PAD_SRC);
  }

  private templates(direction: number): PadTemplate[] {
    const describe = (template: Pointer): PadTemplate => {
      const code = read.i32(template, LAYOUT.GstStaticPadTemplate.presence);
      const presence = code === G.GST_PAD_ALWAYS ? "always" : code === G.GST_PAD_SOMETIMES ? "sometimes" : "request";
      return { presence, caps: takenCaps(c().gst_static_pad_template_get_caps(template)) };
    };
    const list = (factory: Pointer): PadTemplate[] =>
      listItems(c().gst_element_factory_get_static_pad_templates(factory) as Pointer | null)
        .filter((template) => read.i32(template, LAYOUT.GstStaticPadTemplate.direction) === direction)
        .map(describe);
    return withFactory(this.name, list) ?? [];
  }
}

function withFactory<Result>(name: string, use: (factory: Pointer) => Result): Result | undefined {
  const factory = c().gst_element_factory_find(cString(name)) as Pointer | null;
  if (!factory) return undefined;
  try {
    return use(factory);
  } finally {
    unrefObject(factory);
  }
}
