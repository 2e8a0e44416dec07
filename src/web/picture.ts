import type { Status, StreamStatus } from "../common/api/types";
import { button, make, setText } from "./dom";
import type { Watching } from "./panel";
import { CONNECTING, Player, type Showing } from "./player";
import { Presence } from "./presence";
import { QualityMenu } from "./quality-menu";

/** One stream's tile. It pulls the stream only while it is open and can be seen. */
export class Picture {
  readonly element: HTMLElement;
  private readonly player: Player;
  private readonly presence: Presence;
  private readonly menu: QualityMenu;
  private readonly fullScreenButton: HTMLButtonElement;
  private readonly closeButton: HTMLButtonElement;
  private readonly video = make("video", { autoplay: true, muted: true, playsInline: true });
  private readonly image: HTMLImageElement;
  private readonly notice = make("p", { className: "notice", role: "status" });
  private readonly badge = make("span", { className: "badge" });
  private readonly audioButton: HTMLButtonElement;
  private showing: Showing = CONNECTING;
  private latest: { stream: StreamStatus; status: Status } | undefined;
  private isClosed = false;
  private isDeviceLost = false;

  constructor(
    private readonly name: string,
    quality: string,
  ) {
    const { video } = this;
    this.image = make("img", { alt: `The latest snapshot of ${name}`, hidden: true });
    this.audioButton = button("Audio", `Audio of ${name}`, () => {
      video.muted = !video.muted;
      this.render();
    });
    this.fullScreenButton = button("Full screen", `Show ${name} full screen`, () => this.toggleFullScreen());
    this.menu = new QualityMenu(name, quality, () => this.steer());
    this.closeButton = button("", "", () => {
      this.isClosed = !this.isClosed;
      this.steer();
    });
    const actions = make("div", {}, this.menu.element, this.audioButton, this.fullScreenButton);
    const caption = make("figcaption", {}, make("strong", {}, name), this.badge, actions);
    this.element = make("figure", { className: "picture" }, video, this.image, this.notice, this.closeButton, caption);
    video.ariaLabel = `Live video of ${name}`;
    video.ondblclick = this.image.ondblclick = () => this.toggleFullScreen();
    video.onresize = () => this.shape(video.videoWidth, video.videoHeight);
    this.image.onload = () => this.shape(this.image.naturalWidth, this.image.naturalHeight);
    this.player = new Player(name, video, this.image, (showing) => {
      this.showing = showing;
      this.render();
    });
    this.presence = new Presence(this.element, () => this.steer());
  }

  get watching(): Watching {
    return { quality: this.menu.chosen, whyMp4: this.showing.kind === "video" ? this.showing.why : undefined };
  }

  update(stream: StreamStatus, status: Status): void {
    this.latest = { stream, status };
    this.isDeviceLost = false;
    this.menu.update(stream);
    this.steer();
  }

  /** Until the next `update`. An embedded page has nowhere else to say so. */
  loseDevice(): void {
    this.isDeviceLost = true;
    this.render();
  }

  dispose(): void {
    this.presence.close();
    this.player.stop();
  }

  private steer(): void {
    const { latest } = this;
    if (latest && this.presence.isSeen && !this.isClosed)
      this.player.follow(latest.stream, latest.status, this.menu.chosen);
    else {
      this.player.stop();
      this.showing = CONNECTING;
    }
    this.render();
  }

  private shape(width: number, height: number): void {
    if (width > 0) this.element.style.setProperty("--shape", `${width} / ${height}`);
  }

  private toggleFullScreen(): void {
    if (document.fullscreenElement) void document.exitFullscreen();
    else if (document.fullscreenEnabled) void this.element.requestFullscreen();
    // An iPhone shows nothing but a video full screen.
    else (this.video as { webkitEnterFullscreen?: () => void }).webkitEnterFullscreen?.();
  }

  private get trouble(): string | undefined {
    const { showing } = this;
    const status = this.latest?.stream;
    if (this.isClosed) return "Closed. This page does not receive it.";
    if (this.isDeviceLost && showing.kind !== "video") return "No picture: the device does not answer";
    if (status?.state === "disabled") return "The camera is switched off.";
    if (status?.state === "retrying") return `No picture: ${status.error}`;
    return showing.kind === "nothing" ? showing.why : undefined;
  }

  private render(): void {
    const { showing, trouble, video } = this;
    const has = (kind: string): boolean => this.latest?.stream.tracks.some(({ media }) => media === kind) ?? false;
    const mode = trouble === undefined ? showing.kind : "nothing";
    const remark = showing.kind === "snapshots" ? `Snapshots only: ${showing.why}` : has("video") ? "" : "Audio only";
    this.element.dataset.showing = mode;
    this.image.hidden = showing.kind !== "snapshots";
    this.fullScreenButton.hidden = this.isClosed;
    this.audioButton.hidden = mode !== "video" || !has("audio");
    this.audioButton.ariaPressed = String(!video.muted);
    this.closeButton.ariaLabel = `${this.isClosed ? "Watch" : "Close"} ${this.name}`;
    setText(this.closeButton, this.isClosed ? "Watch" : "×");
    setText(this.badge, { video: "Live", snapshots: "Snapshots", nothing: "" }[mode]);
    setText(this.notice, trouble ?? remark);
  }
}
