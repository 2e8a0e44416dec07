/** Makes a stream's pipeline ready to start. A bare URL has to be connected to for that, and a pipe waited for. */

import { listElements } from "../media/pipeline/elements";
import { causeOfSilence } from "../media/pipeline/remedies";
import { bareUrlOf } from "../media/pipeline/sources";
import { UserError } from "../platform/base/errors";
import type { Element } from "../platform/gst/element";
import { type Assembled, assemble } from "./assemble";
import { withPipesReady } from "./pipe-readers";
import { assembleUrl } from "./url/assemble";
import { parseUrl } from "./url/connection";

/** While the source has shown nothing, `whileWaiting` is called often. It ends the wait by throwing. */
export function open(description: string, dryRun: boolean, whileWaiting: () => void): Assembled {
  const url = bareUrlOf(description);
  if (url !== undefined) return assembleUrl(url, whileWaiting);
  const assembled = assemble(description, { dryRun });
  if (!description.includes("fdsrc")) return assembled;
  return withPipesReady(assembled, description, whileWaiting);
}

export function openForTrial(description: string, timeoutSeconds: number): Assembled {
  const deadline = performance.now() + timeoutSeconds * 1000;
  return open(description, true, () => {
    if (performance.now() < deadline) return;
    const cause = causeOfSilence(listElements(description));
    throw new UserError(`no packet came from the source in ${timeoutSeconds} s${cause ? `: ${cause}` : ""}`);
  });
}

/** What can be known with no camera or network. */
export function assembleOffline(description: string): { elements: Element[]; trackCount: number } {
  const url = bareUrlOf(description);
  if (url !== undefined) return { elements: parseUrl(url).elements, trackCount: 1 };
  const { elements, tracks } = assemble(description, { dryRun: true });
  return { elements, trackCount: tracks.length };
}
