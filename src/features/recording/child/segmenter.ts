/** Decides which file each frame goes to. It has no I/O, and time comes in as an argument. */
import { FrameOrder } from "../../../media/frames/decode-times";
import type { Frame, OpenFile } from "../../../media/frames/frame";
import { Segment } from "../../../media/frames/segment";

/** The first file waits this long for the other tracks' formats. */
const MAX_OPENING_MS = 3000;
/** And for this many frames, or this long, to see the frame rate and any B-frames. */
const OPENING_FRAMES = 6;
const OPENING_MS = 300;
/** A muxer writes nothing while it waits for a track, so one that is silent for this long is ended. */
const QUIET_MS = 1500;
/** A file stays open for this long into the next, for frames that were captured before the cut. */
const OVERLAP_MS = 500;
const MAX_WAITING_FRAMES = 1000;
/**
 * FAT32 holds no file of 4 GiB, and footage is copied to such cards too. So a file ends at the next key frame, or if
 * none comes, at any frame. The rest is left for what the container adds.
 */
const MAX_FILE_BYTES = { atKeyFrame: 3.5e9, atAnyFrame: 3.9e9 };

export interface SegmenterSettings {
  /** The leading one first. */
  tracks: number[];
  segmentMs: number;
  hasBFrames: boolean;
}

export class Segmenter<Data> {
  /** Those of another track that no file could take, since its format changed or it came back from silence. */
  lostFrames = 0;
  /** A file of this size ends at the next key frame. */
  maxFileBytes = Infinity;
  private isCutDue = false;
  private readonly order: FrameOrder;
  private opening: Frame<Data>[] | undefined = [];
  private current: Segment<Data> | undefined;
  /** `key` is the current file's first frame, until the previous file has had it or cannot need it. */
  private previous: { segment: Segment<Data>; key: Frame<Data> | undefined; endedAt: number } | undefined;
  /** The other tracks' frames wait here for the leading one, which may be about to start a file. */
  private readonly waiting: Frame<Data>[] = [];
  private readonly latest = new Map<number, { frame: Frame<Data>; heardAt: number }>();
  /**
   * What all its waits are measured by. It runs only as fast as both the leading track and the real clock do, since after
   * a stall of the link, one track's frames may come seconds ahead of another's.
   */
  private now = 0;
  private lead: { time: number; arrival: number } | undefined;

  constructor(
    private readonly settings: SegmenterSettings,
    private readonly openFile: OpenFile<Data>,
  ) {
    this.order = new FrameOrder(settings.hasBFrames);
  }

  /** Whether the file is full, or a track is waiting for one that would hold it. */
  get wantsKeyFrame(): boolean {
    const { current } = this;
    if (!current) return false;
    if (current.bytes >= Math.min(this.maxFileBytes, MAX_FILE_BYTES.atKeyFrame)) return true;
    return this.heard.some(({ track, format }) => current.followers.get(track)?.format !== format);
  }

  cutAtNextKeyFrame(): void {
    this.isCutDue = true;
  }

  /** Takes the frame over. */
  push(frame: Frame<Data>, arrival: number): void {
    if (frame.track !== this.settings.tracks[0]) {
      this.latest.set(frame.track, { frame, heardAt: this.now });
      this.waiting.push(frame);
    } else {
      this.order.add(frame.time);
      const { lead = { time: frame.time, arrival } } = this;
      if (frame.time >= lead.time) {
        this.now += Math.min(frame.time - lead.time, arrival - lead.arrival);
        this.lead = { time: frame.time, arrival };
      }
      if (!this.opening) this.place(frame);
      else if (this.opening.push(frame) && this.hasSeenEnough(this.opening)) this.open();
    }
    this.releaseWaiting(MAX_WAITING_FRAMES);
  }

  finish(): void {
    this.open();
    this.releaseWaiting(0);
    this.closePrevious();
    this.current?.close();
  }

  /** The latest frame of each other track that is not silent. */
  private get heard(): Frame<Data>[] {
    return this.settings.tracks.flatMap((track) => {
      const latest = this.latest.get(track);
      return latest && this.now - latest.heardAt < QUIET_MS ? latest.frame : [];
    });
  }

  private hasSeenEnough(opening: Frame<Data>[]): boolean {
    const elapsed = (this.lead?.time ?? 0) - (opening[0] as Frame<Data>).time;
    const hasAllTracks = this.latest.size === this.settings.tracks.length - 1;
    return (
      this.now >= MAX_OPENING_MS ||
      opening.length >= MAX_WAITING_FRAMES ||
      (hasAllTracks && (opening.length >= OPENING_FRAMES || elapsed >= OPENING_MS))
    );
  }

  private open(): void {
    const frames = this.opening ?? [];
    this.opening = undefined;
    for (const frame of frames) this.place(frame);
  }

  private place(frame: Frame<Data>): void {
    const isCut =
      !this.current ||
      this.current.bytes >= MAX_FILE_BYTES.atAnyFrame ||
      (frame.key && this.needsCut(this.current, frame));
    if (isCut) this.cut(frame);
    const current = this.current as Segment<Data>;
    const { previous } = this;
    if (frame.time >= current.first.time) current.writeLead(frame);
    else if (previous && previous.segment.first.breaks === frame.breaks) {
      // In an open group of pictures, it needs both the key frame and the frames before that.
      if (previous.key) previous.segment.writeLead(previous.key);
      previous.key?.release();
      previous.key = undefined;
      previous.segment.writeLead(frame);
    }
    if (previous?.key !== frame) frame.release();
    if (current.followers.size > 0) this.endSilentTracks(current);
    this.releaseWaiting(MAX_WAITING_FRAMES);
    if (previous && !isCut && frame.time > current.first.time && this.isComplete(current, previous.endedAt))
      this.closePrevious();
  }

  private needsCut(current: Segment<Data>, { time, format, breaks }: Frame<Data>): boolean {
    const { first } = current;
    // Half a millisecond, since timestamps are rounded to their clock's ticks.
    const isLong = time - first.time >= this.settings.segmentMs - 0.5;
    return (
      isLong ||
      this.isCutDue ||
      format !== first.format ||
      breaks !== first.breaks ||
      current.depth < this.order.depth ||
      this.wantsKeyFrame
    );
  }

  private cut(key: Frame<Data>): void {
    this.isCutDue = false;
    this.closePrevious();
    this.previous = this.current && { segment: this.current, key, endedAt: this.now };
    const others = this.heard;
    this.current = new Segment(key, others, this.order, this.openFile(key.captureTime, [key, ...others]));
  }

  private isComplete({ followers }: Segment<Data>, beganAt: number): boolean {
    return this.now - beganAt > OVERLAP_MS || [...followers.values()].every(({ origin }) => origin !== undefined);
  }

  private closePrevious(): void {
    this.previous?.key?.release();
    this.previous?.segment.close();
    this.previous = undefined;
  }

  private endSilentTracks(current: Segment<Data>): void {
    for (const [track, { heardAt }] of this.latest) {
      if (this.now - heardAt >= QUIET_MS) current.endTrack(track);
    }
  }

  private releaseWaiting(limit: number): void {
    const { current, waiting } = this;
    while (waiting[0] && (waiting.length > limit || current?.hasReached(waiting[0]))) {
      const frame = waiting.shift() as Frame<Data>;
      if (!current || current.startsAfter(frame)) {
        if (this.previous?.segment.writeFollower(frame) === false) this.lostFrames++;
      } else if (!current.writeFollower(frame)) {
        current.endTrack(frame.track);
        this.lostFrames++;
      }
      frame.release();
    }
  }
}
