import { kindOf, LEAD_TRACK_ID, readFragment, VIDEO_TIMESCALE } from "../../api/live-mp4";
import type { LiveEdge } from "./live-edge";

/** As much as the daemon may send a joiner at once, and some more. */
const MAX_WAITING_BYTES = 48 << 20;
/** What has been played is removed once there is this much of it. */
const MAX_PLAYED_S = 5;
const MAX_KEY_TIMES = 1000;

/** Feeds live.mp4 to a SourceBuffer, keeps the video near its end, and removes what has been played. */
export class MediaBuffer {
  private waiting: Uint8Array[] = [];
  private waitingBytes = 0;
  private keyTimes: number[] = [];

  constructor(
    private readonly buffer: SourceBuffer,
    private readonly video: HTMLVideoElement,
    private readonly hasVideo: boolean,
    private readonly edge: LiveEdge,
  ) {}

  /** Throws if the browser takes no more, as `feed` does. */
  add(piece: Uint8Array): void {
    const kind = kindOf(piece);
    if (kind === "free") return;
    if (kind === "moof" && this.hasVideo) {
      const { trackId, isKey, decodeTime } = readFragment(piece);
      const isStart = trackId === LEAD_TRACK_ID && isKey;
      if (isStart && this.keyTimes.push(decodeTime / VIDEO_TIMESCALE) > MAX_KEY_TIMES) this.keyTimes.shift();
    }
    this.waiting.push(piece);
    this.waitingBytes += piece.length;
    if (this.waitingBytes > MAX_WAITING_BYTES) throw new RangeError("the browser does not keep up");
    this.feed();
  }

  noteStall(): void {
    if (!this.video.seeking && this.video.played.length > 0) this.edge.noteStall();
  }

  /** Call when the buffer has finished an update. */
  feed(): void {
    const { buffer, video } = this;
    if (buffer.updating || this.waiting.length === 0) return;
    const { buffered } = buffer;
    const last = buffered.length - 1;
    if (last >= 0 && !video.seeking) {
      const now = performance.now() / 1000;
      const { rate, jumpTo } = this.edge.steer(video.currentTime, buffered.start(last), buffered.end(last), now);
      if (video.playbackRate !== rate) video.playbackRate = rate;
      if (jumpTo !== undefined) video.currentTime = jumpTo;
      else if (this.trim(buffered.start(0))) return;
    }
    const bytes = new Uint8Array(this.waitingBytes);
    let at = 0;
    for (const piece of this.waiting) {
      bytes.set(piece, at);
      at += piece.length;
    }
    this.waiting = [];
    this.waitingBytes = 0;
    buffer.appendBuffer(bytes);
  }

  /** A removal takes all frames up to the next key frame with it, so it has to end at one that has been played. */
  private trim(start: number): boolean {
    const played = this.video.currentTime - 1;
    const end = this.hasVideo ? this.keyTimes.findLast((time) => time < played) : played;
    if (end === undefined || end - start < MAX_PLAYED_S) return false;
    this.keyTimes = this.keyTimes.filter((time) => time > end);
    // Short of it, since the browser rounds its times.
    this.buffer.remove(0, end - 0.001);
    return true;
  }
}
