import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Status } from "../../api/types";
import { clockText, durationText, lengthText, sizeText } from "../../api/wording";
import type { NewRecording, Recording, RecordingPage, RecordingsInProgress } from "../../features/recording/schemas";
import { every, useLifetime } from "../base/lifetime";
import { device, isOffline } from "../page/account";
import { addressWith, followLink, NO_PLACE } from "../page/address";
import { Alert, Button, Menu, useRequest } from "../page/widgets";
import { getInProgress } from "./listing";
import { titleOf } from "./title";

/** A press this soon after Stop is the second half of a double click. */
const DOUBLE_CLICK_MS = 500;
const CONFIRMATION_MS = 10_000;
/** In seconds. */
const PHOTO_INTERVALS = ["0", "1", "2", "5", "10", "60"];
const LOOP_LABELS = {
  running: "The loop is recording.",
  retrying: "The loop cannot record.",
  stopped: "The loop is stopped.",
};
const STOP_LOOP = "Stop the loop? Nothing but takes will be recorded until it is resumed.";

const start = async (wanted: NewRecording): Promise<Recording> =>
  (await device.value.send("POST", "api/v1/recordings", wanted)).json();
const stop = (recordings: Recording[]): Promise<unknown> =>
  Promise.all(recordings.map(({ id }) => device.value.send("POST", `api/v1/recordings/${id}/stop`)));

/** The loop may have gone on in a new recording while the operator was being asked. */
const stopLoop = async (): Promise<unknown> => stop((await getInProgress()).in_progress.filter(({ loop }) => loop));

function roomText({ free_bytes, seconds_left }: RecordingPage): string {
  return `${seconds_left === null ? "" : `${durationText(seconds_left)} left · `}${sizeText(free_bytes)} free`;
}

interface RecorderProps {
  status: Status;
  running: RecordingsInProgress | undefined;
  /** Nothing while the disk cannot be asked. */
  page: RecordingPage | undefined;
  reload(): Promise<void>;
}

/** What a refusal may have been caused by. */
function circumstancesOf({ status, running, page }: RecorderProps): string {
  const streams = status.streams.map(({ state }) => [state === "playing", state === "disabled"]);
  const room = page && [page.folder_error, Math.round(Math.log2(page.free_bytes))];
  return JSON.stringify([isOffline.value, streams, running?.loop, running?.in_progress.map(({ id }) => id), room]);
}

/** Says for a while that a photo has been taken. */
function Confirmation({ photo }: { photo: Recording | undefined }): JSX.Element {
  const [expired, expire] = useState<Recording>();
  useLifetime((until) => photo && every(CONFIRMATION_MS, until, () => expire(photo)), [photo]);
  const isShown = photo && photo !== expired;
  const href = addressWith({ ...NO_PLACE, tab: "recordings", recording: photo?.id });
  return (
    <p class={photo?.error ? "hint" : "confirmation"} role="status">
      {isShown ? `The photo is saved${photo.error ? `, but not of every camera (${photo.error}),` : ""} as ` : null}
      {isShown ? (
        <a href={href} onClick={followLink}>
          {titleOf(photo)}
        </a>
      ) : null}
    </p>
  );
}

/** The record button, with the name for the next take, the time that has run and the time that is left, and the loop. */
export function Recorder(props: RecorderProps): JSX.Element {
  const { running, page, reload } = props;
  const name = useRef<HTMLInputElement>(null);
  const stoppedAt = useRef(-Infinity);
  const [interval, chooseInterval] = useState("0");
  const [photo, confirmPhoto] = useState<Recording>();
  const { isBusy, error, run } = useRequest(reload, circumstancesOf(props));
  const { in_progress = [], loop = "off" } = running ?? {};
  const takes = in_progress.filter((recording) => !recording.loop && recording.type === "video");
  const series = in_progress.filter(({ type }) => type === "photo");
  const [latest] = takes;
  const record = (wanted: NewRecording) => start({ name: name.current?.value.trim(), ...wanted });
  const toggle = (some: Recording[], begin: () => Promise<unknown>): void => {
    const isRepeat = performance.now() < stoppedAt.current + DOUBLE_CLICK_MS;
    if (some.length > 0) stoppedAt.current = performance.now();
    if (some.length > 0 || !isRepeat) void run(some.length > 0 ? () => stop(some) : begin);
  };
  const onSubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    toggle(takes, () => record({}));
  };
  const shoot = async (): Promise<void> => {
    confirmPhoto(undefined);
    const made = await record({ type: "photo", every: Number(interval) || undefined });
    if (made.state !== "recording") confirmPhoto(made);
  };
  const onPhoto = ({ detail }: MouseEvent): void => {
    if (interval === "0" && series.length === 0) void run(shoot);
    else if (detail < 2) toggle(series, shoot);
  };
  // A button that is disabled loses the focus, so these only say that they are.
  return (
    <form class="card recorder" aria-label="Recorder" hidden={isOffline.value} onSubmit={onSubmit}>
      <div class="row">
        <Button
          type="submit"
          class="record"
          data-running={!!latest}
          text={latest ? "Stop" : "Record"}
          aria-disabled={isBusy}
          onClick={(event) => event.detail > 1 && event.preventDefault()}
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
        <span class="row photo">
          <Button
            text={series.length > 0 ? "End series" : "Photo"}
            label={series.length > 0 ? "End the series of photos" : "Take a photo"}
            aria-disabled={isBusy}
            onClick={onPhoto}
          />
          {series[0] ? (
            <span class="facts">{lengthText(series[0])}</span>
          ) : (
            <Menu
              aria-label="How often to take a photo"
              choices={PHOTO_INTERVALS}
              value={interval}
              labelOf={(seconds) => (seconds === "0" ? "once" : `every ${seconds} s`)}
              onChoose={chooseInterval}
            />
          )}
        </span>
      </div>
      <p class="row">
        <span class="elapsed" role="timer">
          {latest && clockText(latest.duration)}
        </span>
        <span class={page?.folder_error ? "error" : "facts"}>{page && (page.folder_error ?? roomText(page))}</span>
      </p>
      <Confirmation photo={photo} />
      {loop !== "off" && (
        <p class="row">
          <span class="facts">{LOOP_LABELS[loop]}</span>
          {loop !== "retrying" && (
            <Button
              text={loop === "running" ? "Stop loop" : "Resume loop"}
              onClick={() =>
                loop === "running" ? confirm(STOP_LOOP) && run(stopLoop) : run(() => start({ loop: true }))
              }
            />
          )}
        </p>
      )}
      <Alert text={error === page?.folder_error ? "" : error} />
    </form>
  );
}
