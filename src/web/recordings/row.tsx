import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { clockText, sizeText } from "../../api/wording";
import type { Recording } from "../../features/recording/schemas";
import type { StereoStatus } from "../../features/stereo/schemas";
import { device, isOffline } from "../page/account";
import { addressWith, followLink } from "../page/address";
import { Button, titleCase, useRequest } from "../page/widgets";
import { Files } from "./files";

export function titleOf({ name, type, id, loop }: Recording): string {
  return name || `${type === "photo" ? "Photo" : loop ? "Loop" : "Recording"} ${Number.parseInt(id, 10)}`;
}

interface RowProps {
  recording: Recording;
  stereo: StereoStatus | null;
  reload(): Promise<void>;
}

/** One recording in the list, which unfolds into its player and its files. */
export function RecordingRow({ recording, stereo, reload }: RowProps): JSX.Element {
  const { id, type, started, duration, streams, files, thumbnail, keep } = recording;
  const [isOpen, setOpen] = useState(false);
  const { error, run } = useRequest(reload);
  const isRunning = recording.state === "recording";
  const state = isRunning && isOffline.value ? "unknown" : recording.state;
  const title = titleOf(recording);
  const size = sizeText(files.reduce((sum, file) => sum + file.bytes, 0));
  const length = type === "photo" ? "photo" : clockText(duration);
  const facts = [new Date(started).toLocaleString(), length, size, streams.join(", "), ...(keep ? ["kept"] : [])];
  const isPair = stereo && [stereo.left, stereo.right].every((eye) => files.some(({ stream }) => stream === eye));
  // A file that has just been made holds no picture yet.
  const hasThumbnail = thumbnail && (!isRunning || duration > 1);
  const send = (method: string, body?: unknown) =>
    run(() => device.value.send(method, `api/v1/recordings/${id}`, body));
  const toggleKeep = () => send("PATCH", { keep: !keep });
  const remove = () => confirm(`Delete “${title}” from the device? This cannot be undone.`) && send("DELETE");
  return (
    <li>
      <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary>
          <span class="thumbnail">
            {hasThumbnail && <img alt="" loading="lazy" src={device.value.urlOf(thumbnail)} />}
          </span>
          <span>
            <span class="row heading">
              <strong>{title}</strong>
              <span class="state" data-state={state} hidden={state === "finished"}>
                {titleCase(state)}
              </span>
            </span>
            <span class="facts">{facts.join(" · ")}</span>
          </span>
        </summary>
        {isOpen && <Files recording={recording} />}
        <div class="row">
          {isPair && !isRunning && (
            <a class="button" href={addressWith({ tab: "stereo", recording: id })} onClick={followLink}>
              Open in stereo
            </a>
          )}
          {type !== "photo" && (
            <Button text="Keep" label="Keep when the disk is full" pressed={keep} onClick={toggleKeep} />
          )}
          {!isRunning && <Button text="Delete" label="Delete this recording" onClick={remove} />}
        </div>
      </details>
      <p class="error">{error || recording.error}</p>
    </li>
  );
}
