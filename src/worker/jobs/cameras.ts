/** The cameras that GStreamer's device monitor finds, each as the start of a pipeline that gives raw video. */
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { quoted } from "../../media/pipeline/tokens";
import { UserError } from "../../platform/base/errors";
import { canIntersect } from "../../platform/gst/caps";
import { type Device, listDevices } from "../../platform/gst/devices";
import type { Element } from "../../platform/gst/element";
import { Factory } from "../../platform/gst/registry";
import type { Camera } from "../protocol/jobs";
import { pictureControlsOf } from "../v4l2/driver-controls";
import { isCamera, withDevice } from "../v4l2/element";

/** Links that name a camera by its serial number, or failing that by its socket. */
const STABLE_FOLDERS = ["/dev/v4l/by-id", "/dev/v4l/by-path"];
/** The stages of a Raspberry Pi's image processor look like cameras, but only libcamera can drive them. */
const NOT_A_CAMERA = /bcm2835-(isp|codec)|unicam|rp1-cfe|pispbe/i;
const MAX_ARGUS_SENSORS = 8;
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

function cameraOf({ name, element, caps }: Device): Camera | undefined {
  if (element.factory === "libcamerasrc") {
    const id = String(element.property("camera-name")?.get());
    // libcamera lists USB cameras a second time, under their vendor and product numbers.
    if (/[\da-f]{4}:[\da-f]{4}$/.test(id)) return undefined;
    return {
      name,
      source: `libcamerasrc camera-name=${quoted(id)} ! ${modeOf(caps, ",format=NV12") ?? "video/x-raw"}`,
    };
  }
  const device = element.property("device")?.get();
  const mode = modeOf(caps, "");
  if (!mode) return undefined;
  const path = device ? ` device=${quoted(stablePath(String(device)))}` : "";
  const controls = isCamera(element) ? controlsOf(element) : [];
  return { name, source: `${element.factory}${controls.length > 0 ? " name=camera" : ""}${path} ! ${mode}`, controls };
}

function controlsOf(element: Element): string[] {
  try {
    return withDevice(element, pictureControlsOf);
  } catch (error) {
    if (error instanceof UserError) return [];
    throw error;
  }
}

/**
 * A Jetson's own sensors give V4L2 only 10-bit Bayer data, which the device monitor hides before GStreamer 1.24. Argus
 * develops it, and numbers its sensors from 0.
 */
function argusCameras(): Camera[] {
  const mode = "video/x-raw(memory:NVMM),width=1280,height=720,framerate=30/1";
  return Array.from({ length: Factory.find("nvarguscamerasrc") ? MAX_ARGUS_SENSORS : 0 }, (_, sensor) => ({
    name: `Jetson sensor ${sensor}`,
    source: `nvarguscamerasrc sensor-id=${sensor} ! ${mode} ! nvvidconv`,
    isGuess: true,
  }));
}

/** Guesses come last, and none is there if the one before it is not. */
export function findCameras(): Camera[] {
  const devices = listDevices("Video/Source").filter(
    ({ name, element }) => !NOT_A_CAMERA.test(name) && element.factory !== "pipewiresrc",
  );
  return [...devices.flatMap((device) => cameraOf(device) ?? []), ...argusCameras()];
}
