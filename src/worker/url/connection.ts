/**
 * Runs what reads a URL until it has shown its tracks. Each comes to a queue whose way out is blocked, so the same
 * connection can go on once the payloaders are there. A sender that calls us, as with SRT, thus calls only once.
 */

import { BusWatch } from "../../media/diagnose/bus";
import { explainFailure } from "../../media/diagnose/explain";
import { quoted } from "../../media/pipeline/tokens";
import { UserError } from "../../platform/base/errors";
import { block, descendantsOf, PadsWatch } from "../../platform/gst/dynamic";
import type { Element, Pad } from "../../platform/gst/element";
import { type BusMessage, ParseError, Pipeline } from "../../platform/gst/pipeline";
import { type Attendant, attend } from "../attendant";
import { explainSilentSource } from "../silence";
import { FINAL_CAPS } from "./formats";

export const POLL_INTERVAL_MS = 10;
/** Tracks of a container beyond these are not looked at. */
const MAX_SOURCE_TRACKS = 8;

/** It is called often while a source has shown nothing, with what is known of why. It ends the wait by throwing. */
export type WhileWaiting = (silence?: string) => void;

/** Where one of the source's tracks arrives. */
export interface SourceTrack {
  queue: Element;
  unblock(): void;
}

/** Empty while nothing has come to it. */
export function capsAt({ queue }: Pick<SourceTrack, "queue">): string {
  return queue.sinkPads[0]?.peer?.caps ?? "";
}

/** The end of a description, for a decodebin or a uridecodebin that is to find the tracks. */
export function tracksFoundBy(decoder: string): string {
  const queues = Array.from({ length: MAX_SOURCE_TRACKS }, (_, index) => `source. ! queue name=source_${index}`);
  return `${decoder} name=source caps=${quoted(FINAL_CAPS)} ${queues.join(" ")}`;
}

/** The end of a description whose elements make one track. */
export const ONE_TRACK = "queue name=source_0";

function parse(description: string): Pipeline {
  try {
    return Pipeline.parse(description);
  } catch (error) {
    throw error instanceof ParseError ? new UserError(`cannot read this URL: ${error.message}`) : error;
  }
}

/** To its users it is a pipeline like any other, which has yet to start. */
export class Connection extends Pipeline {
  readonly sourceTracks: SourceTrack[];
  readonly attendants: Attendant[] = [];
  /** It comes at its own pace, so nothing has to wait for the clock. */
  isLive = false;
  /** What is said of the tracks that decodebin has left out. */
  readonly unreadable: string[] = [];
  /** A bin whose errors are no failure of the whole, and who is told of them. */
  optional: { bin: Element; onError(message: string): void } | undefined;
  /** What is left to do when its users start it. */
  private readonly atStart: (() => void)[] = [];
  private hasTracks = false;

  /** Opens nothing. */
  constructor(description: string) {
    super(parse(description).pointer);
    this.sourceTracks = this.elements
      .filter(({ name }) => /^source_\d$/.test(name))
      .map((queue) => ({ queue, unblock: block(queue.sourcePads[0] as Pad) }));
  }

  named(wanted: string): Element | undefined {
    return this.elements.find(({ name }) => name === wanted);
  }

  async waitForTracks(whileWaiting: WhileWaiting): Promise<void> {
    const decoder = this.named("source");
    const watch = decoder && new PadsWatch(decoder);
    const bus = new BusWatch(this);
    const paused = this.pause();
    this.isLive ||= paused === "live";
    if (paused === "failed" || (paused === "live" && !this.play())) {
      bus.check();
      throw new UserError(explainFailure(this, bus.complaints));
    }
    for (;;) {
      const isOver = watch ? watch.isComplete : this.sourceTracks.every(capsAt);
      // Last, so that it takes the warnings about the queues that stay empty.
      bus.check();
      if (isOver) break;
      whileWaiting(explainSilentSource(this, this.attendants, bus));
      await attend(this.attendants, POLL_INTERVAL_MS);
    }
    watch?.close();
    for (const { message } of bus.complaints) {
      const type = message.match(/No decoder available for type '((?:audio|video)\/[\w.+-]+)/)?.[1];
      if (type) this.unreadable.push(`its ${type.split("/")[0]} is left out: no installed plugin reads ${type}`);
    }
    this.hasTracks = true;
  }

  whenStarted(step: () => void): void {
    this.atStart.push(step);
  }

  /** Once it has its tracks, a live source is playing already, and pausing it would pause the camera. */
  override pause(): "live" | "not live" | "failed" {
    if (!this.hasTracks) return super.pause();
    for (const step of this.atStart.splice(0)) step();
    return this.isLive ? "live" : "not live";
  }

  override takeMessages(): BusMessage[] {
    const { optional } = this;
    return super.takeMessages().filter((message) => {
      if (message.kind !== "error" || !optional) return true;
      if (!descendantsOf(optional.bin).some(({ name }) => name === message.source)) return true;
      optional.onError(message.message);
      return false;
    });
  }
}
