/** Follows what the device has of a recording, or of all its footage. That may grow at one end, and be deleted at the other. */
import { type ReadonlySignal, signal } from "@preact/signals";
import { useLayoutEffect, useMemo } from "preact/hooks";
import type { Footage, Recording } from "../../features/recording/schemas";
import { type Failure, failureOf } from "../base/device";
import { repeat } from "../base/lifetime";
import { device } from "../page/account";
import { type Span, spanOf } from "./spans";

const POLL_INTERVAL_MS = 2000;
/** A recording that has ended is looked at only every so many times, to see that it is still there. */
const IDLE_POLLS = 5;

export interface Contents {
  /** Nothing for the whole of the footage. */
  recording: Recording | undefined;
  /** By stream, in order. */
  spans: Map<string, Span[]>;
}

export const recordingPath = (id: string): string => `api/v1/recordings/${encodeURIComponent(id)}`;

export class Timeline {
  private readonly current = signal<{ contents?: Contents; failure?: Failure }>({});
  /** After a failure, `contents` are the last that were read. */
  readonly state: ReadonlySignal<{ contents?: Contents; failure?: Failure }> = this.current;
  private loads = 0;

  constructor(
    readonly id: string | undefined,
    until: AbortSignal,
  ) {
    let polls = 0;
    void repeat(POLL_INTERVAL_MS, until, async () => {
      const { contents, failure } = this.current.peek();
      const hasEnded = contents?.recording && contents.recording.state !== "recording";
      if (!hasEnded || failure || ++polls % IDLE_POLLS === 0) await this.load();
    });
  }

  /** Whether more may come at its end. */
  get isGrowing(): boolean {
    const recording = this.current.peek().contents?.recording;
    return recording
      ? recording.state === "recording"
      : (device.value.state.peek().status?.streams.some((stream) => stream.recording) ?? false);
  }

  async load(): Promise<void> {
    const { id, current } = this;
    const number = ++this.loads;
    try {
      // In this order, so that one which has ended has all its spans.
      const recording = id === undefined ? undefined : await device.value.get<Recording>(recordingPath(id));
      const footage = await device.value.get<Footage>(
        `api/v1/footage${id === undefined ? "" : `?recording=${encodeURIComponent(id)}`}`,
      );
      const spans = new Map<string, Span[]>();
      for (const span of footage.spans) {
        if (!spans.has(span.stream)) spans.set(span.stream, []);
        spans.get(span.stream)?.push(spanOf(span));
      }
      if (number === this.loads) current.value = { contents: { recording, spans } };
    } catch (error) {
      const failure = failureOf(error);
      if (number === this.loads)
        current.value = { contents: failure.code === "not_found" ? undefined : current.peek().contents, failure };
    }
  }
}

/** One that lasts as long as the component has this id. */
export function useTimeline(id: string | undefined, isWanted = true): Timeline | undefined {
  const lifetime = useMemo(() => new AbortController(), [id, isWanted]);
  useLayoutEffect(() => () => lifetime.abort(), [lifetime]);
  return useMemo(() => (isWanted ? new Timeline(id, lifetime.signal) : undefined), [lifetime]);
}
