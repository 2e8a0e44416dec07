/** What a feed's reader hands to an output. Times are milliseconds. */

/** A whole frame, as a muxer takes it. */
export interface Frame<Data> {
  track: number;
  /** When it is shown, on its own track's timeline. */
  time: number;
  /** Since boot. */
  captureTime: number;
  /** Where the format says so. */
  duration?: number;
  key: boolean;
  /** Goes up whenever frames were lost before it, or its clocks jumped. */
  breaks: number;
  /** Equal for frames that can share a file. */
  format: string;
  data: Data;
  release(): void;
}

/** A frame's place in a file. */
export interface Timing {
  pts: number;
  dts: number;
  duration: number;
}

export interface MediaFile<Data> {
  /** Of the frames that it has been given, where it lies on a disk. */
  readonly bytes?: number;
  write(frame: Frame<Data>, timing: Timing): void;
  /** The file no longer waits for this track. */
  endTrack(track: number): void;
  /** `duration` is the file's whole length. */
  close(duration: number): void;
}

/** `firstFrames` has the latest frame of each track that the file is to hold, the leading one first. They may be released. */
export type OpenFile<Data> = (started: number, firstFrames: Frame<Data>[]) => MediaFile<Data>;
