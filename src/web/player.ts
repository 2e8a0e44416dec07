import type { Status, StreamStatus } from "../common/api/types";
import { HttpError, reasonOf } from "./api";
import { Snapshots } from "./snapshots";
import { Whep } from "./whep";

const RETRY_MS = 1500;
/** With an answer but no frame after this many milliseconds, snapshots fill in. */
const VIDEO_TIMEOUT_MS = 4000;
/** WebRTC will not work for this stream as it is, however often it is tried. */
const PERMANENT_STATUSES = [400, 406, 501];

export type Showing =
  | { kind: "video" }
  /** `why` there is no video. */
  | { kind: "snapshots"; why: string }
  | { kind: "nothing"; why: string };

const CONNECTING: Showing = { kind: "nothing", why: "Connecting…" };

/** Gets one stream's video onto the page, by WebRTC or else by snapshots, and keeps it there. */
export class Player {
  private whep: Whep | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private readonly snapshots: Snapshots;
  private whyNoVideo = "";
  /** What has to change before a refused or stopped stream is tried again. */
  private circumstances: string | undefined;
  private port: number | null = null;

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
      if (!this.whep) return;
      clearTimeout(this.timer);
      this.snapshots.stop();
      show({ kind: "video" });
    });
  }

  follow({ state, pipeline }: StreamStatus, { webrtc_port }: Status): void {
    const circumstances = JSON.stringify([state === "disabled", pipeline, webrtc_port]);
    if (circumstances === this.circumstances) return;
    this.stop();
    this.circumstances = circumstances;
    this.port = webrtc_port;
    this.show(CONNECTING);
    if (state === "disabled") return;
    if (webrtc_port === null) this.fallBack("WebRTC is off on this device");
    else if (!window.RTCPeerConnection) this.fallBack("this browser has no WebRTC");
    else void this.connect();
  }

  /** Until the next `follow`. */
  stop(): void {
    this.hangUp();
    this.snapshots.stop();
    this.circumstances = undefined;
  }

  private hangUp(): void {
    clearTimeout(this.timer);
    this.whep?.close();
    this.whep = undefined;
  }

  private fallBack(why: string): void {
    this.whyNoVideo = why;
    this.snapshots.start();
  }

  private retry(why: string): void {
    this.hangUp();
    if (!this.snapshots.isRunning) this.show({ kind: "nothing", why });
    this.timer = setTimeout(() => this.connect(), RETRY_MS);
  }

  private async connect(): Promise<void> {
    const whep = new Whep(() => this.retry("Reconnecting…"));
    this.whep = whep;
    try {
      await whep.connect(this.stream);
      if (this.whep !== whep) return;
      this.video.srcObject = whep.media;
      this.timer = setTimeout(
        () => this.fallBack(`no video comes over WebRTC; is UDP port ${this.port} open?`),
        VIDEO_TIMEOUT_MS,
      );
    } catch (error) {
      if (this.whep !== whep) return;
      if (error instanceof HttpError && PERMANENT_STATUSES.includes(error.status)) {
        this.hangUp();
        this.fallBack(error.message);
      } else this.retry(`No picture: ${reasonOf(error)}`);
    }
  }
}
