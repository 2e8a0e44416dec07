import type { Status, StreamStatus } from "../api/types";
import { isStoppedInput } from "../api/wording";
import { qualitiesOf } from "./address";
import { button, make, setText } from "./dom";
import { CONNECTING, Player, type Showing } from "./player";
import { Presence } from "./presence";
import { QualityMenu } from "./quality-menu";
import { troubleOf } from "./trouble";

/** How this page gets a stream. */
export interface Watching {
  quality: string;
  showing: Showing;
}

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
    this.audioButton = button("", `Audio of ${name}`, () => {
      video.muted = !video.muted;
      this.render();
    });
    this.fullScreenButton = button("Full screen", `Show ${name} full screen`, () => this.toggleFullScreen());
    this.menu = new QualityMenu(name, quality, () => this.steer());
    this.closeButton = button("", "", () => {
      this.isClosed = !this.isAway;
      this.player.resume();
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
    return { quality: this.menu.chosen, showing: this.showing };
  }

  update(stream: StreamStatus, status: Status): void {
    this.latest = { stream, status };
    this.isDeviceLost = false;
    this.menu.update(qualitiesOf(stream));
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
      if (this.showing.kind !== "dropped" || this.isClosed) this.showing = CONNECTING;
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

  /** It takes a click to watch again. */
  private get isAway(): boolean {
    return this.isClosed || this.showing.kind === "dropped";
  }

  private render(): void {
    const { showing, video, isAway } = this;
    const stream = this.latest?.stream;
    const trouble = this.isClosed
      ? "Closed. This page does not receive it."
      : troubleOf(showing, stream, this.isDeviceLost);
    const playing = showing.kind === "video" ? showing : undefined;
    const live = stream?.warnings.some(isStoppedInput) ? "Partly frozen" : "Live";
    const mode = trouble === undefined ? showing.kind : "nothing";
    const badge = trouble === undefined ? (playing ? live : "Snapshots") : playing ? "Frozen" : "";
    this.element.dataset.showing = mode;
    this.image.hidden = showing.kind !== "snapshots";
    this.fullScreenButton.hidden = isAway;
    this.audioButton.hidden = !playing?.hasAudio;
    this.audioButton.ariaPressed = String(!video.muted);
    setText(this.audioButton, video.muted ? "Audio off" : "Audio on");
    this.closeButton.ariaLabel = `${isAway ? "Watch" : "Close"} ${this.name}`;
    this.closeButton.className = isAway ? "again" : "close";
    setText(this.closeButton, isAway ? "Watch" : "×");
    this.badge.title = showing.kind === "snapshots" ? showing.why : "";
    this.badge.classList.toggle("live", badge === "Live");
    setText(this.badge, badge);
    setText(this.notice, trouble ?? (playing?.hasVideo === false ? "Audio only" : ""));
  }
}
