import type { Recording, StereoStatus } from "../api/types";
import { clockText, sizeText } from "../api/wording";
import { addressWith, followLink } from "./address";
import { linkTo, reasonOf, request } from "./api";
import { button, make, setText } from "./dom";

type RecordedFile = Recording["files"][number];

const STATES: Record<Recording["state"], string> = {
  recording: "Recording",
  finished: "",
  interrupted: "Interrupted",
  failed: "Failed",
};

const fileNameOf = ({ url }: RecordedFile): string => url.slice(url.lastIndexOf("/") + 1);

export function titleOf({ name, type, id, loop }: Recording): string {
  return name || `${type === "photo" ? "Photo" : loop ? "Loop" : "Recording"} ${Number.parseInt(id, 10)}`;
}

/** One recording in the list, which unfolds into its player and its files. */
export class RecordingRow {
  readonly element: HTMLElement;
  private readonly thumbnail = make("img", { alt: "", loading: "lazy" });
  private readonly title = make("strong");
  private readonly state = make("span", { className: "state" });
  private readonly facts = make("span", { className: "facts" });
  private readonly error = make("p", { className: "error" });
  private readonly screen = make("div", { className: "screen" });
  private readonly files = make("ul", { className: "files" });
  private readonly details: HTMLDetailsElement;
  private readonly deletion = button("Delete", "Delete this recording", () => void this.askToDelete());
  private readonly keeping = button("Keep", "Keep when the disk is full", () => void this.toggleKeep());
  private readonly inStereo = make("a", { className: "button", onclick: followLink }, "Open in stereo");
  private recording: Recording | undefined;
  private drawnFiles = "";

  constructor(private readonly refresh: () => Promise<void>) {
    const heading = make("span", { className: "heading" }, this.title, this.state);
    const summary = make(
      "summary",
      {},
      make("span", { className: "thumbnail" }, this.thumbnail),
      make("span", {}, heading, this.facts),
    );
    this.details = make(
      "details",
      { ontoggle: () => this.handleToggle() },
      summary,
      this.screen,
      this.files,
      make("div", { className: "row" }, this.inStereo, this.keeping, this.deletion),
    );
    this.element = make("li", {}, this.details, this.error);
  }

  update(recording: Recording, stereo: StereoStatus | null): void {
    const { type, state, error, started, duration, streams, files, thumbnail } = recording;
    const bytes = files.reduce((sum, file) => sum + file.bytes, 0);
    // A file that has just been made holds no picture yet.
    if (thumbnail && !this.thumbnail.src && (state !== "recording" || duration > 1))
      this.thumbnail.src = linkTo(thumbnail);
    if (error !== this.recording?.error) setText(this.error, error ?? "");
    this.recording = recording;
    setText(this.title, titleOf(recording));
    setText(this.state, STATES[state]);
    this.state.dataset.state = state;
    const length = type === "photo" ? "photo" : clockText(duration);
    const facts = [new Date(started).toLocaleString(), length, sizeText(bytes), streams.join(", ")];
    setText(this.facts, [...facts, ...(recording.keep ? ["kept"] : [])].join(" · "));
    this.keeping.ariaPressed = String(recording.keep);
    this.keeping.hidden = type === "photo";
    const hasEye = (eye: string): boolean => files.some(({ stream }) => stream === eye);
    this.inStereo.hidden = state === "recording" || !stereo || !hasEye(stereo.left) || !hasEye(stereo.right);
    this.inStereo.href = addressWith({ tab: "stereo", recording: recording.id });
    this.deletion.hidden = state === "recording";
    if (this.details.open) this.drawFiles(recording);
  }

  /** Stops its player. */
  fold(): void {
    this.details.open = false;
  }

  remove(): void {
    this.clearScreen();
    this.element.remove();
  }

  private handleToggle(): void {
    const [first] = this.recording?.files ?? [];
    this.clearScreen();
    if (!this.details.open || !first) return;
    this.drawFiles(this.recording as Recording);
    this.play(first, false);
  }

  private drawFiles({ files, type, state }: Recording): void {
    const key = `${state} ${files.map(({ url }) => url)}`;
    if (key === this.drawnFiles) return;
    this.drawnFiles = key;
    const rowOf = (file: RecordedFile): Node => {
      const label = `${file.stream}, ${new Date(file.started).toLocaleTimeString()}`;
      const size =
        state === "recording" ? [] : [...(type === "photo" ? [] : [clockText(file.duration)]), sizeText(file.bytes)];
      const link = make(
        "a",
        { href: linkTo(file.url), download: fileNameOf(file), ariaLabel: `Download ${label}` },
        "Download",
      );
      const show = button(type === "photo" ? "Show" : "Play", `Show ${label}`, () => this.play(file, true));
      return make("li", { className: "row" }, show, make("span", {}, [label, ...size].join(" · ")), link);
    };
    this.files.replaceChildren(...files.map(rowOf));
  }

  /** At its end, a file is followed by the stream's next. */
  private play(file: RecordedFile, autoplay: boolean): void {
    this.clearScreen();
    const src = linkTo(file.url);
    const onerror = (): void =>
      this.screen.replaceChildren(
        make("p", { className: "facts" }, "This browser cannot play that file. Download it."),
      );
    const onended = (): void => {
      const own = this.recording?.files.filter(({ stream }) => stream === file.stream) ?? [];
      const next = own[own.findIndex(({ url }) => url === file.url) + 1];
      if (next) this.play(next, true);
    };
    this.screen.append(
      file.url.endsWith(".jpg")
        ? make("img", { src, alt: `Photo of ${file.stream}` })
        : make("video", { src, controls: true, playsInline: true, preload: "metadata", autoplay, onerror, onended }),
    );
  }

  /** A player that is merely taken off the page keeps its connection, of which a browser allows six. */
  private clearScreen(): void {
    const video = this.screen.querySelector("video");
    if (video) video.onerror = null;
    video?.removeAttribute("src");
    video?.load();
    this.screen.replaceChildren();
  }

  private async toggleKeep(): Promise<void> {
    const body = JSON.stringify({ keep: !this.recording?.keep });
    await this.send({ method: "PATCH", body, headers: { "Content-Type": "application/json" } });
  }

  private async askToDelete(): Promise<void> {
    if (!confirm(`Delete “${this.title.textContent}” from the device? This cannot be undone.`)) return;
    await this.send({ method: "DELETE" });
  }

  private async send(init: RequestInit): Promise<void> {
    await request(`api/v1/recordings/${this.recording?.id}`, init).catch((error) =>
      setText(this.error, reasonOf(error)),
    );
    await this.refresh();
  }
}
