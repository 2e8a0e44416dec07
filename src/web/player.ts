import type { Status, StreamStatus } from "../api/types";
import { HttpError, reasonOf } from "./api";
import { canPlayMp4, Mp4, type Mp4Ending } from "./mp4";
import { endingOf } from "./own-sessions";
import { Pulse } from "./pulse";
import { Snapshots } from "./snapshots";
import { Whep } from "./whep";

const RETRY_MS = 1500;
/** While snapshots stand in for video that may yet come. */
const SLOW_RETRY_MS = 8000;
/** WebRTC connects well within this after its answer, on all but the slowest paths. MP4 then starts beside it. */
const HEAD_START_MS = 600;
/** With an answer but no frame after this long, WebRTC is given up. */
const VIDEO_TIMEOUT_MS = 6000;
/** WebRTC will not work for this stream as it is, or from where this page is. */
const WHEP_REFUSALS = [400, 403, 404, 405, 406, 501];
const MP4_REFUSALS = ["unplayable", "unsupported"];
const PULSE_CHECK_MS = 100;
/** While the video stands still, the device is asked this often whether it has ended the session. */
const ENDING_CHECK_MS = 1000;
/** Without a callback for each frame, signs of life come no more often than this. */
const COARSE_PULSE_MS = 600;

export type Showing =
  /** `why` it is MP4, if it is not WebRTC. `frozenS` is for how long it has stood still, if it does. */
  | { kind: "video"; why?: string; hasVideo: boolean; hasAudio: boolean; frozenS?: number }
  /** It stays away until `resume`. */
  | { kind: "dropped" }
  /** `why` there is no video. */
  | { kind: "snapshots"; why: string }
  | { kind: "nothing"; why: string };

export const CONNECTING: Showing = { kind: "nothing", why: "Connecting…" };

/** Gets one stream's video onto the page, by WebRTC, or else as MP4, or else by snapshots, and keeps it there. */
export class Player {
  private whep: Whep | undefined;
  private mp4: Mp4 | undefined;
  /** The one of them whose frames have been shown. */
  private playing: Whep | Mp4 | undefined;
  private timers: ReturnType<typeof setTimeout>[] = [];
  private readonly snapshots: Snapshots;
  private whyNoWebrtc = "";
  private whyNoVideo = "";
  /** What has to change before a refused or stopped stream is tried again. */
  private circumstances: string | undefined;
  private port: number | null = null;
  private rendition = "";
  private readonly pulse = new Pulse();
  private pulseCheck: ReturnType<typeof setInterval> | undefined;
  private endingCheckDue = 0;
  private isDropped = false;

  constructor(
    private readonly stream: string,
    private readonly video: HTMLVideoElement,
    image: HTMLImageElement,
    private readonly show: (showing: Showing) => void,
  ) {
    this.snapshots = new Snapshots(stream, image, (error) => {
      const why = this.whyNoVideo;
      show(error ? { kind: "nothing", why: `No picture: ${why}` } : { kind: "snapshots", why });
      if (error instanceof HttpError && [404, 501].includes(error.status)) this.snapshots.stop();
    });
    video.addEventListener("playing", () => {
      this.playing = this.mp4 ?? this.whep;
      if (!this.playing) return;
      if (!this.mp4) this.clearTimers();
      this.snapshots.stop();
      this.watchPulse(this.playing);
    });
    video.addEventListener("timeupdate", () => this.mp4 && this.noteProgress());
    const onFrame = (): void => {
      this.pulse.beat(performance.now());
      video.requestVideoFrameCallback(onFrame);
    };
    video.requestVideoFrameCallback?.(onFrame);
  }

  follow({ state, pipeline }: StreamStatus, { webrtc_port }: Status, rendition: string): void {
    const circumstances = JSON.stringify([state === "disabled", pipeline, webrtc_port, rendition]);
    if (this.isDropped) return;
    if (circumstances === this.circumstances) return;
    this.stop();
    this.circumstances = circumstances;
    this.port = webrtc_port;
    this.rendition = rendition;
    this.show(CONNECTING);
    if (state !== "disabled") this.start();
  }

  /** Until the next `follow`. */
  stop(): void {
    this.hangUp();
    this.snapshots.stop();
    this.circumstances = undefined;
  }

  /** When the frame at this time of the MP4 was captured, in milliseconds since 1970. */
  captureTimeAt(mediaTime: number): number | undefined {
    return this.mp4?.captureTimes.at(mediaTime);
  }

  /** After a drop, lets the next `follow` connect again. */
  resume(): void {
    this.isDropped = false;
  }

  private start(): void {
    if (this.port === null) this.startMp4("WebRTC is off on this device");
    else if (!window.RTCPeerConnection) this.startMp4("this browser has no WebRTC");
    else void this.startWebrtc();
  }

  private after(delayMs: number, action: () => void): void {
    this.timers.push(setTimeout(action, delayMs));
  }

  private clearTimers(): void {
    for (const timer of this.timers.splice(0)) clearTimeout(timer);
  }

  private hangUp(): void {
    this.clearTimers();
    clearInterval(this.pulseCheck);
    void this.whep?.close();
    this.mp4?.close();
    this.whep = this.mp4 = this.playing = undefined;
  }

  private get hasFrameCallbacks(): boolean {
    return Boolean(this.playing?.has("video")) && Boolean(this.video.requestVideoFrameCallback);
  }

  private noteProgress(): void {
    if (!this.hasFrameCallbacks) this.pulse.beat(performance.now());
  }

  /** A video element goes on "playing" its last frame, so only frames that come tell that it is live. */
  private watchPulse(playing: Whep | Mp4): void {
    const why = playing === this.mp4 ? this.whyNoWebrtc : undefined;
    const media = { hasVideo: playing.has("video"), hasAudio: playing.has("audio") };
    let shown: number | undefined;
    const check = (): void => {
      if (this.playing !== playing) return;
      const now = performance.now();
      const frozenS = this.pulse.isStale(now) ? Math.round(this.pulse.ageAt(now) / 1000) : undefined;
      if (frozenS !== shown) this.show({ kind: "video", why, ...media, frozenS });
      shown = frozenS;
      if (frozenS !== undefined && now >= this.endingCheckDue) void this.checkEnding(playing);
    };
    this.pulse.restart(performance.now(), this.hasFrameCallbacks ? 0 : COARSE_PULSE_MS);
    clearInterval(this.pulseCheck);
    this.pulseCheck = setInterval(check, PULSE_CHECK_MS);
    this.show({ kind: "video", why, ...media });
  }

  private async checkEnding(playing: Whep | Mp4 | undefined): Promise<void> {
    const { circumstances } = this;
    this.endingCheckDue = Infinity;
    const ending = await endingOf(playing?.session);
    this.endingCheckDue = performance.now() + ENDING_CHECK_MS;
    if (!ending?.ended || circumstances !== this.circumstances) return;
    if (ending.dropped) {
      this.stop();
      this.isDropped = true;
      this.show({ kind: "dropped" });
    } else if (this.playing === playing) this.retry("Reconnecting…");
  }

  private retry(why: string): void {
    void this.checkEnding(this.playing);
    this.hangUp();
    if (!this.snapshots.isRunning) this.show({ kind: "nothing", why });
    this.after(RETRY_MS, () => this.start());
  }

  private async startWebrtc(): Promise<void> {
    const blocked = `no video comes over WebRTC; is UDP port ${this.port} open?`;
    const whep: Whep = new Whep({
      flowing: () => {
        if (this.video.srcObject === whep.media) return;
        this.mp4?.close();
        if (this.playing) this.show(CONNECTING);
        this.mp4 = this.playing = undefined;
        this.video.srcObject = whep.media;
      },
      progressed: () => this.playing === whep && this.noteProgress(),
      stuck: () => {
        this.playing = undefined;
        this.show(CONNECTING);
        void this.giveUp(whep, "its video stopped coming through over WebRTC");
      },
      lost: () => (this.playing === whep ? this.retry("Reconnecting…") : void this.giveUp(whep, blocked)),
    });
    this.whep = whep;
    try {
      await whep.connect(this.stream, this.rendition);
      if (this.whep !== whep) return;
      this.video.srcObject = whep.media;
      this.after(HEAD_START_MS, () => whep.isConnected || this.startMp4(blocked));
      this.after(VIDEO_TIMEOUT_MS, () => this.giveUp(whep, blocked));
    } catch (error) {
      if (this.whep !== whep) return;
      if (!(error instanceof HttpError)) void this.giveUp(whep, "WebRTC could not be set up");
      else if (WHEP_REFUSALS.includes(error.status)) void this.giveUp(whep, error.message);
      else this.retry(`No picture: ${reasonOf(error)}`);
    }
  }

  private async giveUp(whep: Whep, why: string): Promise<void> {
    this.clearTimers();
    // Its place among the viewers may be the one that MP4 needs.
    await whep.close();
    if (this.whep !== whep) return;
    this.whep = undefined;
    if (!this.mp4) this.startMp4(why);
  }

  private startMp4(whyNoWebrtc: string): void {
    this.whyNoWebrtc = whyNoWebrtc;
    if (canPlayMp4()) this.mp4 = new Mp4(this.stream, this.rendition, this.video, (ending) => this.handleEnd(ending));
    else this.handleEnd({ code: "unsupported", message: `this browser plays no MP4, and ${whyNoWebrtc}` });
  }

  private handleEnd({ code, message }: Mp4Ending): void {
    const hasPlayed = this.playing !== undefined;
    this.mp4 = undefined;
    if (hasPlayed) this.retry("Reconnecting…");
    // WebRTC may still connect, and if it does not, MP4 is tried again.
    else if (this.whep) return;
    else if (code === "lost") this.fallBack(`${message}, and ${this.whyNoWebrtc}`, true);
    // Another viewer's conversion may end at any time.
    else if (MP4_REFUSALS.includes(code))
      this.fallBack(message, (message + this.whyNoWebrtc).includes("max_transcodes"));
    else this.retry(`No picture: ${message}`);
  }

  private fallBack(why: string, mayPass: boolean): void {
    this.whyNoVideo = why;
    this.snapshots.start(this.rendition);
    if (mayPass) this.after(SLOW_RETRY_MS, () => this.start());
  }
}
