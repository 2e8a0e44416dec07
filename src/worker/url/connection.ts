/**
 * Opens a URL, and waits until it has shown its tracks. Each comes to a queue whose way out is blocked, so the same
 * connection can go on once the payloaders are there. A sender that calls us, as with SRT, thus calls only once.
 */

import { BusWatch } from "../../media/diagnose/bus";
import { explainFailure } from "../../media/diagnose/explain";
import { mediaFilter } from "../../media/pipeline/media-filter";
import { quoted } from "../../media/pipeline/tokens";
import { UserError } from "../../platform/base/errors";
import { block, declarePadsComplete, descendantsOf, hasSourceFor, PadsWatch } from "../../platform/gst/dynamic";
import type { Element, Pad } from "../../platform/gst/element";
import { ParseError, Pipeline } from "../../platform/gst/pipeline";
import { FINAL_CAPS } from "./formats";

const POLL_INTERVAL_MS = 10;
/** How long an RTSP camera's other tracks are waited for, once one has begun. It may announce some that never do. */
const OTHER_TRACKS_TIMEOUT_MS = 2000;
/** Video is what the stream is for, and may begin only at a key frame. This is still short of a stall. */
const VIDEO_TIMEOUT_MS = 8000;
/** Tracks of a container beyond these are not looked at. */
const MAX_SOURCE_TRACKS = 8;
const RTSP_LATENCY_MS = 100;

/** Where one of the source's tracks arrives. */
export interface SourceTrack {
  queue: Element;
  unblock(): void;
}

/** Empty while nothing has come to it. */
export function capsAt({ queue }: Pick<SourceTrack, "queue">): string {
  return queue.sinkPads[0]?.peer?.caps ?? "";
}

function describe(url: string): string {
  const sourceTracks = (from: string, count: number): string =>
    Array.from({ length: count }, (_, index) => `${from}. ! queue name=${from}_${index}`).join(" ");
  const caps = `caps=${quoted(FINAL_CAPS)}`;
  if (!/^rtsp/i.test(url))
    return `uridecodebin name=source uri=${quoted(url)} ${caps} ${sourceTracks("source", MAX_SOURCE_TRACKS)}`;
  // Over UDP a camera's large key frames overflow buffers, and a firewall costs seconds. rtspu:// asks for UDP.
  const transport = /^rtsps?:/i.test(url) ? "protocols=tcp" : "";
  const branch = (media: string, count: number): string =>
    `source. ! ${mediaFilter(media)} ! decodebin name=${media} ${caps} ${sourceTracks(media, count)}`;
  // What RTSP calls video may be MPEG-TS, with the audio inside.
  return `rtspsrc name=source location=${quoted(url)} latency=${RTSP_LATENCY_MS} ${transport} ${branch("video", 3)} ${branch("audio", 1)}`;
}

/** Builds what reads the URL, and opens nothing. */
export function parseUrl(url: string): Pipeline {
  const scheme = url.slice(0, url.indexOf(":")).toLowerCase();
  if (!hasSourceFor(scheme)) {
    throw new UserError(
      `no installed plugin reads ${scheme}:// URLs; rtsp, rtsps, http and https need gstreamer1.0-plugins-good, and srt gstreamer1.0-plugins-bad`,
    );
  }
  if (url.startsWith("file:///dev/")) {
    throw new UserError('a device needs a pipeline with an encoder; "ros3d-stream init" writes one for each camera');
  }
  try {
    return Pipeline.parse(describe(url));
  } catch (error) {
    throw error instanceof ParseError ? new UserError(`cannot read this URL: ${error.message}`) : error;
  }
}

export class Connection {
  readonly pipeline: Pipeline;
  readonly sourceTracks: SourceTrack[];
  /** It comes at its own pace, so nothing has to wait for the clock. */
  isLive = false;
  private readonly source: Element;
  /** Those after an rtspsrc. */
  private readonly decoders: Element[];

  constructor(url: string) {
    this.pipeline = parseUrl(url);
    const { elements } = this.pipeline;
    this.source = elements.find(({ name }) => name === "source") as Element;
    this.decoders = elements.filter(({ factory }) => factory === "decodebin");
    this.sourceTracks = elements
      .filter(({ factory }) => factory === "queue")
      .map((queue) => ({ queue, unblock: block(queue.sourcePads[0] as Pad) }));
  }

  /** `whileWaiting` is called often, and ends the wait by throwing. */
  waitForTracks(whileWaiting: () => void): void {
    const { pipeline } = this;
    const watches = new Map([this.source, ...this.decoders].map((element) => [element, new PadsWatch(element)]));
    const isComplete = (element: Element): boolean => watches.get(element)?.isComplete === true;
    const bus = new BusWatch(pipeline);
    const paused = pipeline.pause();
    this.isLive = paused === "live";
    if (paused === "failed" || (this.isLive && !pipeline.play())) {
      bus.check();
      throw new UserError(explainFailure(pipeline, bus.complaints));
    }
    let firstAt = Infinity;
    for (;;) {
      const fed = this.decoders.filter(({ sinkPads }) => sinkPads[0]?.peer?.element?.sinkPads[0]?.peer);
      if (fed.length > 0) firstAt = Math.min(firstAt, performance.now());
      const othersBy =
        firstAt + (fed.some(({ name }) => name === "video") ? OTHER_TRACKS_TIMEOUT_MS : VIDEO_TIMEOUT_MS);
      const hasBoth = fed.length === 2;
      const isOver = (isComplete(this.source) || hasBoth || performance.now() > othersBy) && fed.every(isComplete);
      // Last, so that it takes the warnings about the queues that stay empty.
      bus.check();
      if (isOver) break;
      whileWaiting();
      if (!this.isLive) this.recogniseMultipart();
      Bun.sleepSync(POLL_INTERVAL_MS);
    }
    for (const watch of watches.values()) watch.close();
  }

  /** An MJPEG camera is live, though HTTP does not say so. Its demuxer would wait for ever for a second track. */
  private recogniseMultipart(): void {
    const demuxer = descendantsOf(this.source).find(({ factory }) => factory === "multipartdemux");
    if (!demuxer?.sourcePads[0]?.peer) return;
    declarePadsComplete(demuxer);
    this.isLive = true;
  }
}
