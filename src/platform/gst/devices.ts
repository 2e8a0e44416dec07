import type { Pointer } from "bun:ffi";
import { listItems, unrefObject } from "./core";
import { Element, takenCaps } from "./element";
import { cString, declare, takenString } from "./library";

const c = declare({
  gst_device_monitor_new: { args: [], returns: "ptr" },
  gst_device_monitor_add_filter: { args: ["ptr", "ptr", "ptr"], returns: "u32" },
  gst_device_monitor_set_show_all_devices: { args: ["ptr", "i32"], returns: "void" },
  gst_device_monitor_start: { args: ["ptr"], returns: "i32" },
  gst_device_monitor_stop: { args: ["ptr"], returns: "void" },
  gst_device_monitor_get_devices: { args: ["ptr"], returns: "ptr" },
  gst_device_get_display_name: { args: ["ptr"], returns: "ptr" },
  gst_device_get_caps: { args: ["ptr"], returns: "ptr" },
  gst_device_create_element: { args: ["ptr", "ptr"], returns: "ptr" },
  g_list_free: { args: ["ptr"], returns: "void" },
});

export interface Device {
  name: string;
  caps: string;
  /** A source that is set to this device. */
  element: Element;
}

/** The devices of a class such as `Video/Source`. */
export function listDevices(klass: string): Device[] {
  const monitor = c().gst_device_monitor_new() as Pointer;
  // PipeWire would hide the V4L2 devices behind its own, which a system service cannot reach.
  c().gst_device_monitor_set_show_all_devices(monitor, 1);
  const started =
    c().gst_device_monitor_add_filter(monitor, cString(klass), null) && c().gst_device_monitor_start(monitor);
  const list = started ? (c().gst_device_monitor_get_devices(monitor) as Pointer | null) : null;
  const devices = listItems(list).flatMap((device) => {
    const name = takenString(c().gst_device_get_display_name(device));
    const caps = takenCaps(c().gst_device_get_caps(device));
    const source = c().gst_device_create_element(device, null) as Pointer | null;
    unrefObject(device);
    return source ? [{ name, caps, element: new Element(source) }] : [];
  });
  c().g_list_free(list);
  if (started) c().gst_device_monitor_stop(monitor);
  unrefObject(monitor);
  return devices;
}
