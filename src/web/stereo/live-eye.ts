import type { Status, StreamStatus } from "../../api/types";
import { make } from "../dom";
import { CONNECTING, Player, type Showing } from "../player";
import { troubleOf } from "../trouble";
import { copyOf, copyOfVideo, type Frame, TrackProcessor, watchFrames } from "./frames";
import { between } from "./pairing";

const TICKS_PER_MS = 90;
/** Frames that wait while the page is busy. More would starve a hardware decoder. */
const MAX_UNREAD_FRAMES = 3;
/** A replay runs at twice real time or more. */
const REPLAYED_STEP = 0.6;
/** It is over after this many steps of the true length in a row, since one may be that of a lost frame. */
const CALM_STEPS = 2;
/** Caps may also name a lower rate than the camera has. */
const MAX_REPLAY_MS = 5000;

type StampedFrame = VideoFrame & { metadata?(): { rtpTimestamp?: number } };

/** Nothing where the caps do not say. */
function frameIntervalOf(stream: StreamStatus | undefined): number | undefined {
  const caps = stream?.tracks.find(({ media }) => media === "video")?.caps;
  const rate = Number(caps?.match(/a-framerate=(?:\(string\))?"?([\d.]+)/)?.[1]);
  return rate > 0 ? 1000 / rate : undefined;
}

/** One stream's frames as they come, each with its capture time where the browser lets that be known. */
export class LiveEye {
  showing: Showing = CONNECTING;
  readonly video = make("video", { autoplay: true, muted: true, playsInline: true, ariaHidden: "true", tabIndex: -1 });
  readonly player: Player;
  private readonly closing = new AbortController();
  private stream: StreamStatus | undefined;
  /** The track that is read frame by frame, unless that has turned out to give no times. */
  private reading: { track: MediaStreamTrack; reader?: ReadableStreamDefaultReader<VideoFrame> } | undefined;
  /** While it catches up after joining, when its timestamps are ahead of the truth. */
  private joining: { since: number; lastTime?: number; calmSteps: number } | undefined;

  constructor(
    readonly name: string,
    /** Otherwise its frames are of use whatever their timestamps. */
    private readonly isPaired: boolean,
    private readonly onFrame: (frame: Frame) => void,
  ) {
    const { video } = this;
    const image = make("img", { onload: () => this.emit(copyOf(image, undefined)) });
    this.player = new Player(name, video, image, (showing) => {
      this.showing = showing;
      this.followTrack();
    });
    watchFrames(video, this.closing.signal, ({ mediaTime, rtpTimestamp }) => {
      if (this.reading?.reader || this.showing.kind !== "video") return;
      if (!this.reading) this.emit(copyOfVideo(video, mediaTime, (time) => this.player.captureTimeAt(time)));
      else this.emitStamped(video, rtpTimestamp);
    });
  }

  /** Whether each frame comes together with its own time. */
  get isExact(): boolean {
    return this.reading ? this.reading.reader !== undefined : TrackProcessor !== undefined;
  }

  troubleWhile(isDeviceLost: boolean): string | undefined {
    const { showing } = this;
    if (showing.kind === "video" && !showing.hasVideo) return `The stream “${this.name}” has no video.`;
    const isCatchingUp = this.joining?.lastTime !== undefined;
    return troubleOf(showing, this.stream, isDeviceLost) ?? (isCatchingUp ? "Catching up…" : undefined);
  }

  follow(status: Status, rendition: string): void {
    this.stream = status.streams.find(({ name }) => name === this.name);
    if (this.stream) this.player.follow(this.stream, status, rendition);
  }

  /** Until the next `follow`. */
  stop(): void {
    this.player.stop();
    if (this.showing.kind !== "dropped") this.showing = CONNECTING;
    this.followTrack();
  }

  close(): void {
    this.stop();
    this.closing.abort();
    this.video.remove();
  }

  private followTrack(): void {
    const { srcObject } = this.video;
    const isWebrtc = this.showing.kind === "video" && srcObject instanceof MediaStream;
    const track = isWebrtc ? srcObject.getVideoTracks()[0] : undefined;
    if (track === this.reading?.track) return;
    void this.reading?.reader?.cancel();
    const processor = track && TrackProcessor && new TrackProcessor({ track, maxBufferSize: MAX_UNREAD_FRAMES });
    this.reading = track && { track, reader: processor?.readable.getReader() };
    this.joining = { since: performance.now(), calmSteps: 0 };
    if (this.reading?.reader) void this.read(this.reading.reader);
  }

  private async read(reader: ReadableStreamDefaultReader<StampedFrame>): Promise<void> {
    for (let next = await reader.read(); next.value; next = await reader.read()) {
      const frame = next.value;
      const rtpTimestamp = frame.metadata?.().rtpTimestamp;
      if (this.reading?.reader === reader) {
        this.emitStamped(frame, rtpTimestamp);
        // Chromium before 145 has the timestamp only in the video element's callback.
        if (rtpTimestamp === undefined) {
          this.reading.reader = undefined;
          void reader.cancel();
        }
      }
      frame.close();
    }
  }

  private emitStamped(source: VideoFrame | HTMLVideoElement, rtpTimestamp: number | undefined): void {
    const time = rtpTimestamp === undefined ? undefined : rtpTimestamp / TICKS_PER_MS;
    if (time === undefined || !this.isCatchingUp(time)) this.emit(copyOf(source, time));
  }

  /** A replay shows in frames that lie closer together than the camera takes them. */
  private isCatchingUp(time: number): boolean {
    const { joining } = this;
    if (!joining) return false;
    const interval = frameIntervalOf(this.stream);
    // A stream whose caps are not known yet has only just started, and has nothing to replay.
    if (!this.isPaired || interval === undefined) {
      this.joining = undefined;
      return false;
    }
    const isReplayed = between(joining.lastTime ?? time, time) < REPLAYED_STEP * interval;
    joining.lastTime = time;
    joining.calmSteps = isReplayed ? 0 : joining.calmSteps + 1;
    if (joining.calmSteps >= CALM_STEPS || performance.now() - joining.since > MAX_REPLAY_MS) this.joining = undefined;
    return this.joining !== undefined;
  }

  private emit(frame: Frame | undefined): void {
    if (frame) this.onFrame({ ...frame, interval: frameIntervalOf(this.stream) });
  }
}
