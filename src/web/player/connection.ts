/** Keeps one stream on the screen: it tries again when video ends, and shows snapshots while there is none. */
import { type Failure, failureOf } from "../base/device";
import { every, onAbort, repeat, sleep } from "../base/lifetime";
import { FrameWatchdog } from "../base/timing";
import { HAS_FRAME_CALLBACKS, watchFrames } from "../base/video";
import { type ControlDetail, DataLink } from "./data-link";
import { tryVideo } from "./fallback";
import { showSnapshots } from "./snapshots";
import type { PlayerState } from "./state";
import { ENDED, type Target, type Transport } from "./transport";

const RETRY_MS = 1500;
/** The codes at which snapshots stand in, each with the time after which video is tried again. */
const SNAPSHOT_RETRY_MS: Record<string, number> = { no_mp4: 8000, unplayable: 8000, unsupported: Infinity };
/** Snapshots that are refused with these codes are not asked for again. */
const NO_SNAPSHOTS = ["not_found", "unsupported"];
const FROZEN_CHECK_MS = 100;
/** A picture that stands for longer than this is not live. */
const BRIDGE_MS = 700;
/** While the video stands still, the device is asked this often whether it has ended the session. */
const ENDING_CHECK_MS = 1000;
/** Without a callback for each frame, signs of life come no more often than this. */
const PROGRESS_INTERVAL_MS = 600;

export interface Screen {
  video: HTMLVideoElement;
  image: HTMLImageElement;
  /** It lies over the video, and holds the last frame while that changes its source. */
  cover?: HTMLCanvasElement;
}

export interface ConnectionListener {
  /** After `paused` or `dropped`, the listener is to close the connection. */
  state(state: PlayerState): void;
  frame(captureTime: number | undefined): void;
  control(detail: ControlDetail): void;
}

export class Connection {
  /** The transport on the screen, and the lifetime of what watches it. */
  shown: { transport: Transport; watching: AbortController } | undefined;
  /** Nothing where the device has no data. */
  readonly data: DataLink | undefined;
  private snapshots: AbortController | undefined;
  private isLive = false;
  private attempt = new AbortController();

  constructor(
    private readonly target: Target,
    private readonly screen: Screen,
    private readonly listener: ConnectionListener,
    private readonly until: AbortSignal,
  ) {
    this.data = target.hasData ? new DataLink(target.device, listener.control) : undefined;
    onAbort(until, () => {
      this.hangUp();
      this.stopSnapshots();
    });
    void this.run();
  }

  private async run(): Promise<void> {
    const show = (transport: Transport): void => this.show(transport);
    while (!this.until.aborted) {
      this.attempt = new AbortController();
      const failure = await tryVideo(this.target, this.screen.video, show, this.attempt.signal).catch(failureOf);
      if (this.until.aborted) return;
      const { code, message } = failure;
      if (code === ENDED.code) void this.checkEnding(this.shown?.transport);
      this.hangUp();
      const delay = SNAPSHOT_RETRY_MS[code];
      if (delay) this.startSnapshots(failure);
      else if (!this.snapshots) {
        const isAgain = code === ENDED.code;
        this.report(
          isAgain ? { kind: "connecting", isAgain } : { kind: "failed", code, message: `No picture: ${message}` },
        );
      }
      if (delay === Infinity) return;
      await sleep(delay ?? RETRY_MS);
    }
  }

  private report(state: PlayerState): void {
    this.isLive = state.kind === "live";
    if (!this.until.aborted) this.listener.state(state);
  }

  private hangUp(): void {
    this.shown?.watching.abort();
    this.shown = undefined;
    this.attempt.abort();
  }

  private show(transport: Transport): void {
    const { video } = this.screen;
    const watching = new AbortController();
    const { signal } = watching;
    this.shown?.watching.abort();
    if (this.shown && !this.snapshots) this.bridge(signal);
    this.shown = { transport, watching };
    transport.attach();
    // Beside snapshots, a transport that may never play does not take their link.
    if (!this.snapshots) void this.data?.run(transport.channel, signal);
    video.addEventListener("playing", () => this.watch(transport, signal), { signal, once: true });
    const onPause = (): void => {
      if (video.paused && !video.ended && !video.error) this.report({ kind: "paused", isBlocked: false });
    };
    video.addEventListener("pause", onPause, { signal });
    // Unlike the autoplay attribute, this tells of a refusal. And Firefox never has enough of a live MP4 to autoplay it.
    video.play().catch(({ name }: DOMException) => {
      if (name === "NotAllowedError" && !signal.aborted) this.report({ kind: "paused", isBlocked: true });
    });
  }

  /** Keeps a picture that is live on the screen until the next transport's first frame, if that comes at once. */
  private bridge(until: AbortSignal): void {
    const { video, cover } = this.screen;
    const hasPicture = this.isLive && video.videoWidth > 0;
    if (!hasPicture) {
      this.report({ kind: "connecting" });
      return;
    }
    const timer = setTimeout(() => {
      uncover();
      if (video.readyState < video.HAVE_CURRENT_DATA) this.report({ kind: "connecting" });
    }, BRIDGE_MS);
    const uncover = (): void => {
      clearTimeout(timer);
      if (cover) Object.assign(cover, { hidden: true, width: 0 });
    };
    if (cover) Object.assign(cover, { hidden: false, width: video.videoWidth, height: video.videoHeight });
    cover?.getContext("2d")?.drawImage(video, 0, 0);
    onAbort(until, uncover);
    const afterFrame = (): unknown => (HAS_FRAME_CALLBACKS ? video.requestVideoFrameCallback(uncover) : uncover());
    video.addEventListener("playing", afterFrame, { signal: until, once: true });
  }

  /** A video element goes on "playing" its last frame, so only frames that come tell that it is live. */
  private watch(transport: Transport, until: AbortSignal): void {
    const { media } = transport;
    const seesFrames = media.hasVideo && HAS_FRAME_CALLBACKS;
    const watchdog = new FrameWatchdog(performance.now(), seesFrames ? 0 : PROGRESS_INTERVAL_MS);
    let { progress } = transport;
    /** What was last reported, if the video is frozen. */
    let frozenS: number | undefined;
    if (seesFrames) {
      watchFrames(this.screen.video, until, (frame) => {
        watchdog.noteFrame(performance.now());
        this.listener.frame(transport.captureTimeOf(frame));
      });
    }
    every(FROZEN_CHECK_MS, until, () => {
      const now = performance.now();
      if (!seesFrames && transport.progress !== progress) watchdog.noteFrame(now);
      progress = transport.progress;
      const seconds = watchdog.isStale(now) ? Math.round(watchdog.ageAt(now) / 1000) : undefined;
      if (seconds === frozenS) return;
      if (frozenS === undefined) void this.checkEnding(transport);
      frozenS = seconds;
      const message = `No ${media.hasVideo ? "new frame" : "audio"} for ${seconds} s`;
      this.report(seconds === undefined ? { kind: "live", media } : { kind: "frozen", media, message });
    });
    void repeat(ENDING_CHECK_MS, until, async () => frozenS !== undefined && this.checkEnding(transport));
    if (this.snapshots) {
      this.stopSnapshots();
      void this.data?.run(transport.channel, until);
    }
    this.report({ kind: "live", media });
  }

  /** WebRTC's own goodbye may not arrive, and gives no reason. */
  private async checkEnding(transport: Transport | undefined): Promise<void> {
    if (!transport?.session) return;
    const path = `api/v1/sessions/${transport.session}/ending`;
    const ending = await this.target.device.get<{ ended: boolean; dropped: boolean }>(path).catch(() => undefined);
    if (ending?.dropped) this.report({ kind: "dropped" });
    else if (ending?.ended) transport.end(ENDED);
  }

  private startSnapshots({ code, message }: Failure): void {
    const running = new AbortController();
    const onResult: Parameters<typeof showSnapshots>[2] = (result) => {
      if ("code" in result) {
        if (NO_SNAPSHOTS.includes(result.code)) running.abort();
        return this.report({ kind: "failed", code, message: `No picture: ${message}` });
      }
      this.listener.frame(result.captureTime);
      this.report({ kind: "snapshots", fallbackReason: message });
    };
    this.stopSnapshots();
    this.snapshots = running;
    void this.data?.run(undefined, running.signal);
    showSnapshots(this.target, this.screen.image, onResult, running.signal);
  }

  private stopSnapshots(): void {
    this.snapshots?.abort();
    this.snapshots = undefined;
  }
}
