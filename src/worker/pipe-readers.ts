/**
 * What comes through a pipe is live, though fdsrc does not say so. Counting its frames at their stated rate would drift
 * from the camera's clock, so they are stamped as they arrive. A container's own timestamps still count.
 */
import { statSync } from "node:fs";
import { listElements } from "../media/pipeline/elements";
import { syncStateWithParent } from "../platform/gst/dynamic";
import type { Element } from "../platform/gst/element";
import { Pipeline } from "../platform/gst/pipeline";
import { PollSet } from "../platform/libc/poll";
import type { Assembled } from "./assemble";
import { matchElements } from "./branches/graph";

const DEFAULTS = { "do-timestamp": true, blocksize: 64 << 10 };
const POLL_INTERVAL_MS = 50;

/** Its readers start last. Before it plays it has no clock, and their first frames would have no time. */
class PipedPipeline extends Pipeline {
  constructor(
    { pointer }: Pipeline,
    private readonly readers: Element[],
  ) {
    super(pointer);
    for (const reader of readers) reader.lockState();
  }

  override play(): boolean {
    const isPlaying = super.play();
    for (const reader of this.readers.splice(0)) {
      reader.lockState(false);
      syncStateWithParent(reader);
    }
    return isPlaying;
  }
}

/** Returns once a pipe has something to read, so that the pipeline's time starts with its media. */
export function withPipesReady(assembled: Assembled, description: string, whileWaiting: () => void): Assembled {
  const readers: Element[] = [];
  const polled = new PollSet();
  const slots: number[] = [];
  for (const [{ factory, properties }, element] of matchElements(listElements(description), assembled.elements)) {
    // The property reads -1 until the element starts.
    const descriptor = Number(properties.fd ?? 0);
    const input = factory === "fdsrc" && statSync(`/proc/self/fd/${descriptor}`, { throwIfNoEntry: false });
    if (!input || input.isFile()) continue;
    element.configure(Object.fromEntries(Object.entries(DEFAULTS).filter(([key]) => !(key in properties))));
    readers.push(element);
    slots.push(polled.add(descriptor, "read"));
  }
  if (readers.length === 0) return assembled;
  do {
    whileWaiting();
    polled.wait(POLL_INTERVAL_MS);
  } while (!slots.some((slot) => polled.isReady(slot)));
  for (const { sink } of assembled.tracks) sink.configure({ async: false });
  return { ...assembled, pipeline: new PipedPipeline(assembled.pipeline, readers) };
}
