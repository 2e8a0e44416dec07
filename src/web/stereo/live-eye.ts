import type { StreamStatus } from "../../api/types";
import { follow, onAbort } from "../base/lifetime";
import { between, RTP_TICKS_PER_MS } from "../base/timing";
import { watchFrames } from "../base/video";
import { device } from "../page/account";
import { notePlayerState } from "../page/players";
import { Player, type Wanted } from "../player/player";
import { troubleOf } from "../player/state";
import { copyOf, copyOfVideo, type Frame, TrackProcessor } from "./frames";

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
  readonly player: Player;
  /** The track that is read frame by frame, unless that has turned out to give no times. */
  private reading: { track: MediaStreamTrack; reader?: ReadableStreamDefaultReader<VideoFrame> } | undefined;
  /** While it catches up after joining, when its timestamps are ahead of the truth. */
  private joining: { lastTime?: number; calmSteps: number } | undefined;
  private joinedAt = -Infinity;

  constructor(
    readonly name: string,
    /** Otherwise its frames are of use whatever their timestamps. */
    private readonly isPaired: boolean,
    video: HTMLVideoElement,
    wanted: () => Wanted | undefined,
    private readonly onFrame: (frame: Frame) => void,
    until: AbortSignal,
  ) {
    const image = new Image();
    image.onload = () => until.aborted || this.emit(copyOf(image, undefined));
    const player = new Player({ video, image }, wanted, { state: (detail) => notePlayerState(name, detail) }, until);
    this.player = player;
    follow(until, () => {
      const state = player.state.value;
      const isWebrtc = "media" in state && state.media.transport === "webrtc";
      this.followTrack(isWebrtc ? (video.srcObject as MediaStream | null)?.getVideoTracks()[0] : undefined);
    });
    watchFrames(video, until, ({ mediaTime, rtpTimestamp }) => {
      if (this.reading?.reader || !("media" in player.state.value)) return;
      if (this.reading) this.emitStamped(video, rtpTimestamp);
      else this.emit(copyOfVideo(video, mediaTime, (time) => player.captureTimeOf({ mediaTime: time })));
    });
    onAbort(until, () => this.followTrack(undefined));
  }

  get stream(): StreamStatus | undefined {
    return device.value.state.value.status?.streams.find(({ name }) => name === this.name);
  }

  /** Whether each frame comes together with its own time. */
  get isExact(): boolean {
    return this.reading ? this.reading.reader !== undefined : TrackProcessor !== undefined;
  }

  get trouble(): string | undefined {
    const state = this.player.state.value;
    if ("media" in state && !state.media.hasVideo) return `The stream “${this.name}” has no video.`;
    return troubleOf(state) ?? (this.joining?.lastTime === undefined ? undefined : "Catching up…");
  }

  private get mayBeReplayed(): boolean {
    return performance.now() - this.joinedAt <= MAX_REPLAY_MS;
  }

  private followTrack(given: MediaStreamTrack | undefined): void {
    const track = given?.readyState === "live" ? given : undefined;
    if (track === this.reading?.track) return;
    void this.reading?.reader?.cancel();
    const processor = track && TrackProcessor && new TrackProcessor({ track, maxBufferSize: MAX_UNREAD_FRAMES });
    this.reading = track && { track, reader: processor?.readable.getReader() };
    this.joining = { calmSteps: 0 };
    this.joinedAt = performance.now();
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
    const time = rtpTimestamp === undefined ? undefined : rtpTimestamp / RTP_TICKS_PER_MS;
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
    if (joining.calmSteps >= CALM_STEPS || !this.mayBeReplayed) this.joining = undefined;
    return this.joining !== undefined;
  }

  private emit(frame: Frame | undefined): void {
    if (frame) this.onFrame({ ...frame, interval: frameIntervalOf(this.stream), mayBeReplayed: this.mayBeReplayed });
  }
}
