import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { clockText, durationText, sizeText } from "../../api/wording";
import type { NewRecording, Recording, RecordingPage, RecordingsInProgress } from "../../features/recording/schemas";
import { device, isOffline } from "../page/account";
import { Alert, Button, useRequest } from "../page/widgets";

const LOOP_LABELS = {
  running: "The loop is recording.",
  retrying: "The loop cannot record.",
  stopped: "The loop is stopped.",
};
const STOP_LOOP = "Stop the loop? Nothing but takes will be recorded until it is resumed.";

const start = (wanted: NewRecording): Promise<unknown> => device.value.send("POST", "api/v1/recordings", wanted);
const stop = (recordings: Recording[]): Promise<unknown> =>
  Promise.all(recordings.map(({ id }) => device.value.send("POST", `api/v1/recordings/${id}/stop`)));

export const getInProgress = (): Promise<RecordingsInProgress> => device.value.get("api/v1/recordings/in-progress");

/** The loop may have gone on in a new recording while the operator was being asked. */
const stopLoop = async (): Promise<unknown> => stop((await getInProgress()).in_progress.filter(({ loop }) => loop));

function roomText({ free_bytes, seconds_left }: RecordingPage): string {
  return `${seconds_left === null ? "" : `${durationText(seconds_left)} left · `}${sizeText(free_bytes)} free`;
}

interface RecorderProps {
  running: RecordingsInProgress | undefined;
  /** Nothing while the disk cannot be asked. */
  page: RecordingPage | undefined;
  reload(): Promise<void>;
}

/** The record button, with the name for the next take, the time that has run and the time that is left, and the loop. */
export function Recorder({ running, page, reload }: RecorderProps): JSX.Element {
  const name = useRef<HTMLInputElement>(null);
  const { isBusy, error, run } = useRequest(reload);
  const { in_progress = [], loop = "off" } = running ?? {};
  const takes = in_progress.filter((recording) => !recording.loop);
  const [latest] = takes;
  const record = (type: NewRecording["type"]) => run(() => start({ name: name.current?.value.trim(), type }));
  const onSubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    void (latest ? run(() => stop(takes)) : record("video"));
  };
  return (
    <form class="card recorder" aria-label="Recorder" hidden={isOffline.value} onSubmit={onSubmit}>
      <div class="row">
        <Button
          type="submit"
          class="record"
          data-running={!!latest}
          text={latest ? "Stop" : "Record"}
          disabled={isBusy}
        />
        <input
          ref={name}
          type="text"
          maxLength={200}
          placeholder="Name"
          aria-label="Name of the next recording"
          // Enter in this field must not end a take.
          onKeyDown={(event) => event.key === "Enter" && latest && event.preventDefault()}
        />
        <Button text="Photo" label="Take a photo" disabled={isBusy} onClick={() => record("photo")} />
      </div>
      <p class="row">
        <span class="elapsed" role="timer">
          {latest && clockText(latest.duration)}
        </span>
        <span class="facts">{page && roomText(page)}</span>
      </p>
      {loop !== "off" && (
        <p class="row">
          <span class="facts">{LOOP_LABELS[loop]}</span>
          {loop === "running" && <Button text="Stop loop" onClick={() => confirm(STOP_LOOP) && run(stopLoop)} />}
          {loop === "stopped" && <Button text="Resume loop" onClick={() => run(() => start({ loop: true }))} />}
        </p>
      )}
      <Alert text={error} />
    </form>
  );
}
