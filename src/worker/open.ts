/** Makes a stream's pipeline ready to start. A bare URL has to be connected to for that, and a pipe waited for. */

import { listElements } from "../media/pipeline/elements";
import { causeOfSilence } from "../media/pipeline/remedies";
import { bareUrlOf, cameraUrlOf } from "../media/pipeline/sources";
import { UserError } from "../platform/base/errors";
import type { Element } from "../platform/gst/element";
import { type Assembled, assemble } from "./assemble";
import { during } from "./attendant";
import { isJpegGuard, jpegGuardsOf, withJpegGuards } from "./jpeg-guard";
import { withPipesReady } from "./pipe-readers";
import type { Source } from "./protocol/jobs";
import type { WhileWaiting } from "./url/connection";

/** Loaded when needed, since they would cost the worker of a local camera memory. */
const urls = {
  connect: () => import("./url/connect"),
  assemble: () => import("./url/assemble"),
  reach: () => import("./url/reach"),
};

function assembleWritten(description: string, dryRun: boolean): Assembled {
  const guarded = withJpegGuards(description);
  try {
    const assembled = assemble(guarded, { dryRun });
    const attendants = jpegGuardsOf(assembled.tracks.map(({ element }) => element));
    return { ...assembled, attendants, elements: assembled.elements.filter((element) => !isJpegGuard(element)) };
  } catch (error) {
    // The message is to speak of what the user wrote.
    if (guarded !== description) assemble(description, { dryRun });
    throw error;
  }
}

async function open(
  { pipeline: description, fingerprint }: Source,
  dryRun: boolean,
  whileWaiting: WhileWaiting,
): Promise<Assembled> {
  const url = bareUrlOf(description);
  if (url !== undefined) {
    const connected = await (await urls.connect()).connect(url, fingerprint, whileWaiting);
    return (await urls.assemble()).assembleUrl(connected);
  }
  const assembled = assembleWritten(description, dryRun);
  const cameraUrl = cameraUrlOf(description);
  if (fingerprint && cameraUrl)
    await during((await urls.reach()).pin(cameraUrl, fingerprint, assembled.elements), whileWaiting);
  return description.includes("fdsrc") ? withPipesReady(assembled, description, whileWaiting) : assembled;
}

/** The error, with the reason where it is only that a connection failed. */
export async function explained(error: unknown, { pipeline, fingerprint }: Source): Promise<unknown> {
  const url = cameraUrlOf(pipeline);
  return url && error instanceof UserError
    ? new UserError(await (await urls.reach()).explainConnection(error.message, url, fingerprint))
    : error;
}

/** Opens the source for `use`, and lets go of any camera afterwards. */
export async function withSource<Result>(
  source: Source,
  { dryRun, whileWaiting }: { dryRun: boolean; whileWaiting: WhileWaiting },
  use: (assembled: Assembled) => Promise<Result>,
): Promise<Result> {
  let assembled: Assembled | undefined;
  try {
    assembled = await open(source, dryRun, whileWaiting);
    return await use(assembled);
  } catch (error) {
    throw await explained(error, source);
  } finally {
    for (const attendant of assembled?.attendants ?? []) attendant.close();
  }
}

export function withTrialSource<Result>(
  source: Source & { timeoutSeconds: number },
  use: (assembled: Assembled) => Promise<Result>,
): Promise<Result> {
  const { pipeline, timeoutSeconds } = source;
  const deadline = performance.now() + timeoutSeconds * 1000;
  const whileWaiting: WhileWaiting = (silence) => {
    if (performance.now() < deadline) return;
    const cause = causeOfSilence(listElements(pipeline)) ?? silence;
    throw new UserError(`no packet came from the source in ${timeoutSeconds} s${cause ? `: ${cause}` : ""}`);
  };
  return withSource(source, { dryRun: true, whileWaiting }, use);
}

/** What can be known with no camera or network. */
export async function assembleOffline(description: string): Promise<{ elements: Element[]; trackCount: number }> {
  const url = bareUrlOf(description);
  if (url !== undefined) return { elements: (await urls.connect()).parseUrl(url).elements, trackCount: 1 };
  const { elements, tracks } = assemble(description, { dryRun: true });
  return { elements, trackCount: tracks.length };
}
