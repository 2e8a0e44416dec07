/** Which tracks a viewer gets: the pipeline's own, or a rendition with the stream's audio. */

import { AUTO_RENDITION, MAIN_RENDITION } from "../../api/constants";
import { DEFAULT_CODECS } from "../../media/codecs";
import { isTransportStream, type TrackFormat } from "../../media/rtp/caps";
import { Refusal } from "../../platform/base/refusal";
import { sourceTrackOf } from "../../worker/protocol/renditions";
import type { Rendition } from "./rendition";
import type { Need } from "./renditions";
import { START_WAIT_MS, type Stream } from "./stream";

/** A rendition that is decoded may have to wait for a key frame. */
export const RENDITION_WAIT_MS = 12_000;
/** How long the video is kept waiting for audio that is there, and for audio that MPEG-TS may or may not hold. */
const AUDIO_WAIT_MS = { certain: 8000, tentative: 2000 };

/** One of the pipeline's tracks by its number, or a rendition. */
export type TrackPick = number | Rendition;

export class Selection {
  /** Without `chosen`, all of the pipeline's tracks, however many a reload makes them. */
  constructor(
    readonly stream: Stream,
    private readonly chosen?: TrackPick[],
  ) {}

  get picks(): TrackPick[] {
    return this.chosen ?? Array.from({ length: this.stream.trackCount }, (_, track) => track);
  }

  /** The numbers that consumers read. A viewer knows a track by its place in this list. */
  get tracks(): number[] {
    return this.picks.map((pick) => (typeof pick === "number" ? pick : pick.track));
  }

  get renditions(): Rendition[] {
    return this.chosen?.filter((pick) => typeof pick !== "number") ?? [];
  }

  /** That of its video. */
  get name(): string {
    return this.renditions.find(({ media }) => media === "video")?.name ?? MAIN_RENDITION;
  }

  /** Nothing while one of them is not known. */
  get formats(): TrackFormat[] | undefined {
    if (!this.chosen) return this.stream.formats;
    const formats = this.tracks.map((track) => this.stream.formatOf(track));
    return formats.every((format) => format !== undefined) ? formats : undefined;
  }

  /** A reload has taken away one of the pipeline's tracks that it had. */
  get isOutdated(): boolean {
    return this.picks.some((pick) => typeof pick === "number" && pick >= this.stream.trackCount);
  }

  async describe(): Promise<TrackFormat[]> {
    await this.stream.describe();
    const { formats } = this;
    if (formats) return formats;
    throw new Refusal("unavailable", `stream "${this.stream.name}" has just changed; try again`);
  }

  /** Keeps its renditions running until the returned function is called, once. Its consumers have to close first. */
  hold(onRemoved: (reason: string) => void): () => void {
    const releases = this.renditions.flatMap((rendition) => [
      rendition.removed.on(() => onRemoved("its rendition was removed")),
      rendition.hold(),
    ]);
    return () => {
      for (const release of releases.splice(0)) release();
    };
  }
}

export function isMain(name: string | undefined): boolean {
  return name === undefined || name === MAIN_RENDITION || name === AUTO_RENDITION;
}

/** Refuses a name that the stream does not have, with nothing started. */
export function renditionOf(stream: Stream, name: string | undefined): Rendition | undefined {
  if (name === undefined || isMain(name)) return undefined;
  stream.requireNativeEngine("renditions");
  return stream.renditions.get(name);
}

/** Resolves once it plays. It then runs on for long enough to be held. */
export async function started(rendition: Rendition, timeoutMs: number): Promise<Rendition> {
  const release = rendition.hold();
  try {
    await rendition.ready(timeoutMs);
    return rendition;
  } finally {
    release();
  }
}

/** The stream's audio as Opus. Nothing if that cannot be made soon, or there turns out to be none. */
export function opusOf(stream: Stream, reason: string): Promise<Rendition | undefined> {
  const formats = stream.formats ?? [];
  const source = formats[sourceTrackOf(formats, "audio")];
  if (!source) return Promise.resolve(undefined);
  const need: Need = {
    like: undefined,
    codec: DEFAULT_CODECS.audio.name,
    reason,
    isTentative: isTransportStream(source),
  };
  const rendition = stream.renditions.findFor(need) ?? stream.renditions.addFor(need);
  return started(rendition, AUDIO_WAIT_MS[need.isTentative ? "tentative" : "certain"]).catch(
    (error) => void Refusal.from(error),
  );
}

/** Starts the named rendition, and resolves once it plays. `main` is not started. */
export async function select(stream: Stream, name: string | undefined): Promise<Selection> {
  const rendition = renditionOf(stream, name);
  return rendition ? selectRendition(stream, rendition) : new Selection(stream);
}

export async function selectRendition(stream: Stream, rendition: Rendition): Promise<Selection> {
  const releases = [stream.hold(), rendition.hold()];
  try {
    await stream.ready(START_WAIT_MS);
    const formats = await stream.describe();
    if (sourceTrackOf(formats, "video") < 0) {
      throw new Refusal("not_found", `stream "${stream.name}" has no video to make a rendition of`);
    }
    const others = formats.flatMap(({ media }, track) => (media === "video" ? [] : track));
    const isInside = isTransportStream(formats[sourceTrackOf(formats, "audio")] ?? { encoding: "" });
    const [audio] = await Promise.all([
      isInside ? opusOf(stream, "a rendition has no MPEG-TS to carry the stream's audio in") : undefined,
      rendition.ready(RENDITION_WAIT_MS),
    ]);
    return new Selection(stream, [rendition, ...(audio ? [audio] : []), ...others]);
  } finally {
    for (const release of releases) release();
  }
}
