/** What each job does. It returns its result, or throws a UserError. */

import { settableNames, wordsOf } from "../../media/diagnose/properties";
import { UserError } from "../../platform/base/errors";
import { Element } from "../../platform/gst/element";
import { Factory } from "../../platform/gst/registry";
import { assemble } from "../assemble";
import { answerAboutControls, cameraControlsAmong, describeControls, restoreControls } from "../controls";
import { assembleOffline, withTrialSource } from "../open";
import { pictureCapsOf } from "../picture";
import type { Job, Jobs } from "../protocol/jobs";
import { capsOf } from "../upstream";
import { findCameras } from "./cameras";
import { examine } from "./examine";
import { assembleRendition, examineRenditions } from "./rendition-trial";
import { snapshot } from "./snapshot";
import { thumbnail } from "./thumbnail";
import { runTrial } from "./trial";

const JOBS: Jobs = {
  async assemble({ pipeline: description, controls, renditions }) {
    const { elements, trackCount } = await assembleOffline(description);
    const renditionBitrates: Record<string, number> = {};
    for (const rendition of renditions) {
      const bitrate = rendition.pipeline && assembleRendition(rendition);
      if (typeof bitrate === "number") renditionBitrates[rendition.name] = bitrate;
    }
    return {
      tracks: trackCount,
      controls: describeControls(elements, controls),
      cameraControls: cameraControlsAmong(elements, controls),
      renditionBitrates,
    };
  },

  controls({ pipeline: description, question }) {
    try {
      return { answer: answerAboutControls(assemble(description, { dryRun: true }).elements, question) };
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return { refusal: error.message };
    }
  },

  probe: (input) =>
    withTrialSource(input, async (assembled) => {
      restoreControls(assembled.elements, input.values);
      // Only a packet proves that the caps are complete: parameter sets are added to them late.
      await runTrial(assembled, input.timeoutSeconds, 0);
      return {
        caps: assembled.tracks.map(capsOf),
        pictureCaps: pictureCapsOf(assembled.tracks),
        graph: assembled.pipeline.dot,
      };
    }),

  names({ factory, key }) {
    if (factory === undefined) return Array.from(Factory.all(), ({ name }) => name).sort();
    const element = Element.make(factory);
    if (key === undefined) return element ? settableNames(element) : [];
    const property = element?.property(key);
    return (property && wordsOf(property)) ?? [];
  },

  examine,
  renditions: examineRenditions,
  snapshot,
  thumbnail,
  cameras: findCameras,
};

export function doJob({ name, input }: Job): unknown {
  return JOBS[name](input as never);
}
