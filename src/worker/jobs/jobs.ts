/** What each job does. It returns its result, or throws a UserError. */
import type { Job, Jobs } from "../../common/channel/jobs";
import { assemble, capsOf } from "../assemble";
import { describeControls, restoreControls } from "../controls";
import { settableNames, wordsOf } from "../diagnose/properties";
import { Element } from "../gst/element";
import { Factory } from "../gst/registry";
import { findCameras } from "./cameras";
import { examine } from "./examine";
import { assembleRendition } from "./rendition-trial";
import { snapshot } from "./snapshot";
import { thumbnail } from "./thumbnail";
import { runTrial } from "./trial";

const JOBS: Jobs = {
  assemble({ pipeline: description, controls, renditions }) {
    const { elements, tracks } = assemble(description, { dryRun: true });
    const renditionBitrates: Record<string, number> = {};
    for (const rendition of renditions) {
      const bitrate = rendition.pipeline && assembleRendition(rendition);
      if (typeof bitrate === "number") renditionBitrates[rendition.name] = bitrate;
    }
    return { tracks: tracks.length, controls: describeControls(elements, controls), renditionBitrates };
  },

  probe({ pipeline: description, values, timeoutSeconds }) {
    const assembled = assemble(description, { dryRun: true });
    restoreControls(assembled.elements, values);
    // Only a packet proves that the caps are complete: parameter sets are added to them late.
    runTrial(assembled, timeoutSeconds, 0);
    return { caps: assembled.tracks.map(capsOf), graph: assembled.pipeline.dot };
  },

  names({ factory, key }) {
    if (factory === undefined) return Array.from(Factory.all(), ({ name }) => name).sort();
    const element = Element.make(factory);
    if (key === undefined) return element ? settableNames(element) : [];
    const property = element?.property(key);
    return (property && wordsOf(property)) ?? [];
  },

  examine,
  snapshot,
  thumbnail,
  cameras: findCameras,
};

export function doJob({ name, input }: Job): unknown {
  return JOBS[name](input as never);
}
