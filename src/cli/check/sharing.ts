/** Ways to get two qualities from one camera that cannot work, and that a trial of each stream alone would pass. */

import { realpathSync } from "node:fs";
import type { Config } from "../../core/config/config";
import { type ListedElement, listElements } from "../../media/pipeline/elements";
import type { Problem } from "../../platform/base/errors";

const ADVICE = "For a second quality of one camera, add a section such as [rendition.low] with height = 360";
/** The sources that open a camera, with the property that says which, and its default. */
const CAMERAS: Record<string, [property: string, fallback: string]> = {
  v4l2src: ["device", "/dev/video0"],
  libcamerasrc: ["camera-name", "the first libcamera camera"],
  nvarguscamerasrc: ["sensor-id", "0"],
};
/** Each reads from a sink in its own process. */
const IN_PROCESS = /^(intervideo|interaudio|intersub|inter|interpipe|proxy)src$/;

function cameraOf({ factory, properties }: ListedElement): string | undefined {
  if (!Object.hasOwn(CAMERAS, factory)) return undefined;
  const [property, fallback] = CAMERAS[factory] as [string, string];
  const given = properties[property] ?? fallback;
  if (factory === "nvarguscamerasrc") return `sensor ${given}`;
  try {
    return factory === "v4l2src" ? realpathSync(given) : given;
  } catch {
    return given;
  }
}

export function checkSharing({ streams, main }: Config): Problem[] {
  const problems: Problem[] = [];
  const users = new Map<string, string>();
  for (const { name, origin, pipeline, renditions } of streams) {
    const say = (severity: Problem["severity"], text: string): number =>
      problems.push({ severity, message: `${origin}: ${text}` });
    const elements = listElements(pipeline);
    for (const element of elements) {
      const { factory } = element;
      const sink = factory.replace(/src$/, "sink");
      if (IN_PROCESS.test(factory) && !elements.some((other) => other.factory === sink)) {
        say(
          "error",
          `${factory} gets nothing from another stream's ${sink}, as each stream is a process of its own. ${ADVICE}`,
        );
      }
      const camera = cameraOf(element);
      const other = camera && users.get(camera);
      const opens = `${factory} opens ${camera}`;
      if (other === name) say("warning", `${opens} a second time, which a camera refuses; use a tee. ${ADVICE}`);
      else if (other) say("warning", `${opens}, as stream "${other}" does, so only one can run at a time. ${ADVICE}`);
      if (camera) users.set(camera, name);
    }
    if (main.engine === "gst-launch" && renditions.length > 0) {
      say("warning", 'the gst-launch engine has no renditions; set "engine = native"');
    }
  }
  return problems;
}
