import type { NewRecording, Recording, RecordingPage } from "../common/api/types";
import { clockText, durationText, sizeText } from "../common/api/wording";
import { reasonOf, request } from "./api";
import { button, make, setText } from "./dom";

/** The record button, with the name for the next recording, the time that has run and the time that is left. */
export class Recorder {
  readonly element: HTMLElement;
  private readonly name = make("input", {
    type: "text",
    maxLength: 200,
    placeholder: "Name",
    ariaLabel: "Name of the next recording",
  });
  private readonly toggle = make("button", { type: "submit", className: "record" }, "Record");
  private readonly photo = button("Photo", "Take a photo", () => void this.act(() => this.start("photo")));
  private readonly elapsed = make("span", { className: "elapsed", role: "timer" });
  private readonly room = make("span", { className: "facts" });
  private readonly error = make("p", { className: "error", role: "alert" });
  private running: Recording[] = [];

  constructor(private readonly refresh: () => Promise<void>) {
    const onsubmit = (event: SubmitEvent): void => {
      event.preventDefault();
      void this.act(() => (this.running.length > 0 ? this.stop() : this.start("video")));
    };
    // Enter in the name field must not end a take.
    this.name.onkeydown = (event) => event.key !== "Enter" || this.running.length === 0;
    this.element = make(
      "form",
      { className: "recorder", onsubmit },
      make("div", { className: "row" }, this.toggle, this.name, this.photo),
      make("p", { className: "row" }, this.elapsed, this.room),
      this.error,
    );
  }

  update({ in_progress, free_bytes, seconds_left }: RecordingPage): void {
    this.showRunning(in_progress);
    setText(
      this.room,
      `${seconds_left === null ? "" : `${durationText(seconds_left)} left · `}${sizeText(free_bytes)} free`,
    );
  }

  /** For when the disk cannot be asked. */
  updateWithoutDisk(running: Recording[]): void {
    this.showRunning(running);
    setText(this.room, "");
  }

  private showRunning(running: Recording[]): void {
    this.running = running;
    const [latest] = running;
    this.toggle.classList.toggle("running", latest !== undefined);
    setText(this.toggle, latest ? "Stop" : "Record");
    setText(this.elapsed, latest ? clockText(latest.duration) : "");
  }

  private start(type: NewRecording["type"]): Promise<unknown> {
    const body = JSON.stringify({ name: this.name.value.trim(), type });
    return request("api/v1/recordings", { method: "POST", body, headers: { "Content-Type": "application/json" } });
  }

  private stop(): Promise<unknown> {
    return Promise.all(this.running.map(({ id }) => request(`api/v1/recordings/${id}/stop`, { method: "POST" })));
  }

  private async act(action: () => Promise<unknown>): Promise<void> {
    this.toggle.disabled = this.photo.disabled = true;
    setText(this.error, "");
    await action().catch((error) => setText(this.error, reasonOf(error)));
    await this.refresh();
    this.toggle.disabled = this.photo.disabled = false;
  }
}
