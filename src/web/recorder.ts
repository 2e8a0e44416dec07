import type { NewRecording, Recording, RecordingPage, RecordingsInProgress } from "../api/types";
import { clockText, durationText, sizeText } from "../api/wording";
import { getJson, reasonOf, request } from "./api";
import { button, make, setText } from "./dom";

const LOOP_LABELS: Record<RecordingPage["loop"], string> = {
  off: "",
  running: "The loop is recording.",
  retrying: "The loop cannot record.",
  stopped: "The loop is stopped.",
};
const STOP_LOOP = "Stop the loop? Nothing but takes will be recorded until it is resumed.";

/** The record button, with the name for the next take, the time that has run and the time that is left, and the loop. */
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
  private readonly loopState = make("span", { className: "facts" });
  private readonly stopLoop = button("Stop loop", "Stop loop", () => {
    if (confirm(STOP_LOOP)) void this.act(() => this.stopRunningLoop());
  });
  private readonly resumeLoop = button(
    "Resume loop",
    "Resume loop",
    () => void this.act(() => this.post({ loop: true })),
  );
  private readonly loopRow = make(
    "p",
    { className: "row", hidden: true },
    this.loopState,
    this.stopLoop,
    this.resumeLoop,
  );
  /** The takes in progress. */
  private running: Recording[] = [];

  constructor(private readonly refresh: () => Promise<void>) {
    const onsubmit = (event: SubmitEvent): void => {
      event.preventDefault();
      void this.act(() => (this.running.length > 0 ? this.stop(this.running) : this.start("video")));
    };
    // Enter in the name field must not end a take.
    this.name.onkeydown = (event) => event.key !== "Enter" || this.running.length === 0;
    this.element = make(
      "form",
      { className: "recorder", onsubmit },
      make("div", { className: "row" }, this.toggle, this.name, this.photo),
      make("p", { className: "row" }, this.elapsed, this.room),
      this.loopRow,
      this.error,
    );
  }

  update({ in_progress, free_bytes, seconds_left, loop }: RecordingPage): void {
    this.showRunning({ in_progress, loop });
    setText(
      this.room,
      `${seconds_left === null ? "" : `${durationText(seconds_left)} left · `}${sizeText(free_bytes)} free`,
    );
  }

  /** For when the disk cannot be asked. */
  updateWithoutDisk(running: RecordingsInProgress): void {
    this.showRunning(running);
    setText(this.room, "");
  }

  private showRunning({ in_progress, loop }: RecordingsInProgress): void {
    this.running = in_progress.filter((recording) => !recording.loop);
    const [latest] = this.running;
    this.loopRow.hidden = loop === "off";
    this.stopLoop.hidden = loop !== "running";
    this.resumeLoop.hidden = loop !== "stopped";
    setText(this.loopState, LOOP_LABELS[loop]);
    this.toggle.classList.toggle("running", latest !== undefined);
    setText(this.toggle, latest ? "Stop" : "Record");
    setText(this.elapsed, latest ? clockText(latest.duration) : "");
  }

  private start(type: NewRecording["type"]): Promise<unknown> {
    return this.post({ name: this.name.value.trim(), type });
  }

  private post(wanted: NewRecording): Promise<unknown> {
    const body = JSON.stringify(wanted);
    return request("api/v1/recordings", { method: "POST", body, headers: { "Content-Type": "application/json" } });
  }

  /** It may have gone on in a new recording while the operator was being asked. */
  private async stopRunningLoop(): Promise<unknown> {
    const { in_progress } = await getJson<RecordingsInProgress>("api/v1/recordings/in-progress");
    return this.stop(in_progress.filter(({ loop }) => loop));
  }

  private stop(recordings: Recording[]): Promise<unknown> {
    return Promise.all(recordings.map(({ id }) => request(`api/v1/recordings/${id}/stop`, { method: "POST" })));
  }

  private async act(action: () => Promise<unknown>): Promise<void> {
    this.toggle.disabled = this.photo.disabled = true;
    setText(this.error, "");
    await action().catch((error) => setText(this.error, reasonOf(error)));
    await this.refresh();
    this.toggle.disabled = this.photo.disabled = false;
  }
}
