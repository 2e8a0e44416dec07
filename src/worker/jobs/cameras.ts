/** The cameras that GStreamer's device monitor finds, each as the start of a pipeline that gives raw video. */
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { Camera } from "../../common/channel/jobs";
import { quoted } from "../../common/pipeline/tokens";
import { canIntersect } from "../gst/caps";
import { type Device, listDevices } from "../gst/devices";
import { Factory } from "../gst/registry";

/** Links that name a camera by its serial number, or failing that by its socket. */
const STABLE_FOLDERS = ["/dev/v4l/by-id", "/dev/v4l/by-path"];
/** The stages of a Raspberry Pi's image processor look like cameras, but only libcamera can drive them. */
const NOT_A_CAMERA = /bcm2835-(isp|codec)|unicam|rp1-cfe|pispbe/i;
const SIZES = ["width=1280,height=720", "width=640,height=480", "width=640,height=360", "width=1920,height=1080"];
const DECODERS = { "video/x-raw": "", "image/jpeg": " ! jpegdec", "video/x-h264": " ! h264parse ! decodebin" };

export function stablePath(device: string, folders = STABLE_FOLDERS): string {
  const links = folders.filter(existsSync).flatMap((folder) =>
    readdirSync(folder)
      .sort()
      .map((name) => join(folder, name)),
  );
  return links.find((link) => existsSync(link) && realpathSync(link) === device) ?? device;
}

/** The caps and decoder for the best of the camera's modes: a full frame rate matters more than size. */
function modeOf(caps: string, rawFields: string): string | undefined {
  const fullRate = SIZES.flatMap((size) => [`,${size},framerate=30/1`, `,${size},framerate=25/1`]);
  for (const fields of [...fullRate, ...SIZES.map((size) => `,${size}`), ""]) {
    for (const [type, decoder] of Object.entries(DECODERS)) {
      const mode = type + (decoder ? "" : rawFields) + fields;
      if (canIntersect(caps, mode)) return mode + decoder;
    }
  }
  return undefined;
}

function sourceOf({ element, caps }: Device, argusIndex: number): string | undefined {
  if (element.factory === "libcamerasrc") {
    const name = String(element.property("camera-name")?.get());
    // libcamera lists USB cameras a second time, under their vendor and product numbers.
    if (/[\da-f]{4}:[\da-f]{4}$/.test(name)) return undefined;
    return `libcamerasrc camera-name=${quoted(name)} ! ${modeOf(caps, ",format=NV12") ?? "video/x-raw"}`;
  }
  const device = element.property("device")?.get();
  const mode = modeOf(caps, "");
  if (mode) return `${element.factory}${device ? ` device=${quoted(stablePath(String(device)))}` : ""} ! ${mode}`;
  // A Jetson's own sensors give V4L2 only Bayer data, which Argus develops.
  if (!Factory.find("nvarguscamerasrc")) return undefined;
  const argusMode = "video/x-raw(memory:NVMM),width=1280,height=720,framerate=30/1";
  return `nvarguscamerasrc sensor-id=${argusIndex} ! ${argusMode} ! nvvidconv`;
}

export function findCameras(): Camera[] {
  const cameras: Camera[] = [];
  for (const device of listDevices("Video/Source")) {
    if (NOT_A_CAMERA.test(device.name) || device.element.factory === "pipewiresrc") continue;
    const source = sourceOf(device, cameras.filter((camera) => camera.source.startsWith("nvargus")).length);
    if (source) cameras.push({ name: device.name, source });
  }
  return cameras;
}
