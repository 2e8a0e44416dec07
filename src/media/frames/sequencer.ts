/** Puts a leading track and its audio on one timeline. It has no I/O, and time comes in as an argument. */

import { FrameOrder } from "./decode-times";
import type { Frame, MediaFile } from "./frame";
import { Segment } from "./segment";

/** The header waits for this many frames, or this long, to see the frame rate and any B-frames. */
const OPENING = { frames: 5, ms: 200 };
/** And this long for the audio. */
const MAX_OPENING_MS = 1500;
const MAX_OPENING_FRAMES = 10_000;
/** A player stops where one of its tracks does, so the file ends if its audio is missing for this long. */
const MAX_SILENCE_MS = 3000;
/** A longer pause in the video is one of the whole stream, and does not count as silence. */
const MAX_STEP_MS = 500;

export interface EndlessFile<Data> extends MediaFile<Data> {
  /** The times that follow count from 0 again. */
  startOver(isReordered: boolean): void;
}

export interface SequencerSettings {
  hasAudio: boolean;
  hasBFrames: boolean;
}

export interface SequencerOutput<Data> {
  /** `firstFrames` has a frame of each track that the file is to hold, the leading one first. */
  open(firstFrames: Frame<Data>[]): EndlessFile<Data>;
  /** What follows would need another header. */
  end(reason: string): void;
}

interface Opening<Data> {
  kind: "opening";
  since?: number;
  lead: Frame<Data>[];
  audio?: Frame<Data>;
}

interface Writing<Data> {
  kind: "writing";
  file: EndlessFile<Data>;
  segment: Segment<Data>;
  /** The audio's frame from when the segment began, if the file has audio. */
  audio?: Frame<Data>;
  /** The audio's clock has jumped since then. */
  isOutOfStep: boolean;
  silentMs: number;
}

/** Track 0 leads, and track 1 is its audio. */
export class Sequencer<Data> {
  private state: Opening<Data> | Writing<Data> | { kind: "ended" } = { kind: "opening", lead: [] };
  private readonly order: FrameOrder;
  private lastLeadAt: number | undefined;

  constructor(
    private readonly settings: SequencerSettings,
    private readonly output: SequencerOutput<Data>,
  ) {
    this.order = new FrameOrder(settings.hasBFrames);
  }

  /** Takes the frame over. */
  push(frame: Frame<Data>, now: number): void {
    const { state } = this;
    if (frame.track === 0) this.order.add(frame.time);
    if (state.kind === "opening") this.gather(state, frame, now);
    else {
      if (state.kind === "writing" && frame.track === 0) this.writeLead(state, frame, now);
      else if (state.kind === "writing") this.writeAudio(state, frame);
      frame.release();
    }
  }

  private gather(state: Opening<Data>, frame: Frame<Data>, now: number): void {
    if (frame.track === 0) {
      state.since ??= now;
      state.lead.push(frame);
    } else {
      state.audio?.release();
      state.audio = frame;
    }
    const { lead, audio, since = now } = state;
    const [first] = lead;
    if (!first) return;
    const hasSeenEnough = lead.length >= OPENING.frames || (lead.at(-1) as Frame<Data>).time - first.time >= OPENING.ms;
    const isComplete = hasSeenEnough && (audio !== undefined || !this.settings.hasAudio);
    if (!isComplete && now - since < MAX_OPENING_MS && lead.length < MAX_OPENING_FRAMES) return;

    const file = this.output.open(audio ? [first, audio] : [first]);
    const segment = this.begin(file, first, audio);
    const writing: Writing<Data> = { kind: "writing", file, segment, audio, isOutOfStep: false, silentMs: 0 };
    this.state = writing;
    for (const each of lead) {
      if (this.state === writing) this.writeLead(writing, each, now);
      each.release();
    }
    if (audio && this.state === writing) this.writeAudio(writing, audio);
    audio?.release();
  }

  private begin(file: EndlessFile<Data>, key: Frame<Data>, audio: Frame<Data> | undefined): Segment<Data> {
    file.startOver(this.order.depth > 0);
    return new Segment(key, audio ? [audio] : [], this.order, file);
  }

  private writeLead(state: Writing<Data>, frame: Frame<Data>, now: number): void {
    const { first, depth } = state.segment;
    if (state.audio) state.silentMs += Math.min(MAX_STEP_MS, now - (this.lastLeadAt ?? now));
    this.lastLeadAt = now;
    if (frame.format !== first.format) this.end("the stream's format changed");
    else if (state.silentMs > MAX_SILENCE_MS) this.end("the stream's audio stopped");
    else {
      if (frame.key && (frame.breaks !== first.breaks || depth < this.order.depth || state.isOutOfStep)) {
        state.segment = this.begin(state.file, frame, state.audio);
        state.isOutOfStep = false;
      }
      // In an open group of pictures, an earlier one needs frames from before the start.
      if (frame.time >= state.segment.first.time) state.segment.writeLead(frame);
    }
  }

  private writeAudio(state: Writing<Data>, frame: Frame<Data>): void {
    if (!state.audio) this.end("the stream's audio began");
    else if (frame.format !== state.audio.format) this.end("the stream's format changed");
    else {
      state.isOutOfStep ||= frame.breaks !== state.audio.breaks;
      state.audio = frame;
      state.silentMs = 0;
      if (!state.segment.startsAfter(frame)) state.segment.writeFollower(frame);
    }
  }

  private end(reason: string): void {
    this.state = { kind: "ended" };
    this.output.end(reason);
  }
}
