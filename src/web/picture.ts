import type { Status, StreamStatus } from "../common/api/types";
import { button, make, setText } from "./dom";
import { Player, type Showing } from "./player";

/** One stream's tile. */
export class Picture {
  readonly element: HTMLElement;
  readonly player: Player;
  private readonly video = make("video", { autoplay: true, muted: true, playsInline: true });
  private readonly image: HTMLImageElement;
  private readonly notice = make("p", { className: "notice", role: "status" });
  private readonly badge = make("span", { className: "badge" });
  private readonly audioButton: HTMLButtonElement;
  private showing: Showing = { kind: "nothing", why: "" };
  private status: StreamStatus | undefined;

  constructor(name: string) {
    const { video } = this;
    this.image = make("img", { alt: `The latest snapshot of ${name}`, hidden: true });
    this.audioButton = button("Audio", `Audio of ${name}`, () => {
      video.muted = !video.muted;
      this.render();
    });
    const fullScreen = button("Full screen", `Show ${name} full screen`, () => this.toggleFullScreen());
    const caption = make("figcaption", {}, make("strong", {}, name), this.badge, this.audioButton, fullScreen);
    this.element = make("figure", { className: "picture" }, video, this.image, this.notice, caption);
    video.ariaLabel = `Live video of ${name}`;
    video.ondblclick = this.image.ondblclick = () => this.toggleFullScreen();
    video.onresize = () => this.shape(video.videoWidth, video.videoHeight);
    this.image.onload = () => this.shape(this.image.naturalWidth, this.image.naturalHeight);
    this.player = new Player(name, video, this.image, (showing) => {
      this.showing = showing;
      this.render();
    });
  }

  update(stream: StreamStatus, status: Status): void {
    this.status = stream;
    this.player.follow(stream, status);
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
    const { status, showing } = this;
    if (status?.state === "disabled") return "The camera is switched off.";
    if (status?.state === "retrying") return `No picture: ${status.error}`;
    return showing.kind === "nothing" ? showing.why : undefined;
  }

  private render(): void {
    const { showing, trouble, video } = this;
    const has = (kind: string): boolean => this.status?.tracks.some(({ media }) => media === kind) ?? false;
    const mode = trouble === undefined ? showing.kind : "nothing";
    const remark = showing.kind === "snapshots" ? `Snapshots only: ${showing.why}` : has("video") ? "" : "Audio only";
    this.element.dataset.showing = mode;
    this.image.hidden = showing.kind !== "snapshots";
    this.audioButton.hidden = mode !== "video" || !has("audio");
    this.audioButton.ariaPressed = String(!video.muted);
    setText(this.badge, { video: "Live", snapshots: "Snapshots", nothing: "" }[mode]);
    setText(this.notice, trouble ?? remark);
  }
}
