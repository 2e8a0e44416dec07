/** What would cost a pipeline's own recording its footage. */

import { withTimeout } from "../../platform/base/clock";
import { messageOf, type Problem } from "../../platform/base/errors";
import type { Element } from "../../platform/gst/element";
import { fileSinksIn } from "../branches/file-sinks";
import { requireRoom } from "../branches/files";

const DISK_TIMEOUT_MS = 3000;
const INDEXED_AT_THE_END = /^(mp4mux|qtmux|3gppmux|mj2mux)$/;
const LOSS = "cannot be played after a crash or a power cut, since its index is written last";

/** Whether an MP4 muxer with these settings writes its index as it goes. */
function indexesAsItGoes(muxer: Element): boolean {
  const period = Number(muxer.property("reserved-moov-update-period")?.get());
  return Number(muxer.property("fragment-duration")?.get()) > 0 || period < 2 ** 63;
}

function containerAdvice(element: Element): string | undefined {
  if (INDEXED_AT_THE_END.test(element.factory) && !indexesAsItGoes(element)) {
    return `the file from ${element.factory} ${LOSS}; set fragment-duration=500 on it, or use matroskamux`;
  }
  if (element.factory !== "splitmuxsink") return undefined;
  const muxer = element.childAt("muxer");
  const byName = String(element.property("muxer-factory")?.get() ?? "mp4mux");
  const settings = String(element.property("muxer-properties")?.get());
  const isFragile = muxer
    ? INDEXED_AT_THE_END.test(muxer.factory) && !indexesAsItGoes(muxer)
    : INDEXED_AT_THE_END.test(byName) && !/fragment-duration|moov-update-period/.test(settings);
  return isFragile
    ? `the newest file from splitmuxsink ${LOSS}; set muxer=matroskamux on it, and end its location in .mkv`
    : undefined;
}

export async function adviseOnFiles(elements: Element[]): Promise<Problem[]> {
  const sinks = fileSinksIn(elements);
  const messages = sinks.length > 0 ? elements.flatMap((element) => containerAdvice(element) ?? []) : [];
  for (const sink of sinks) {
    const verdict = requireRoom(sink).then(() => "", messageOf);
    const problem = (await withTimeout(verdict, DISK_TIMEOUT_MS)) ?? "its disk does not answer";
    if (problem) messages.push(`nothing would be recorded to ${sink.location}: ${problem}`);
  }
  return messages.map((message) => ({ severity: "warning", message }));
}
