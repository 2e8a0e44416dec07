import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { lengthText, sizeText } from "../../api/wording";
import type { Recording, RecordingChanges } from "../../features/recording/schemas";
import { device, isOffline } from "../page/account";
import { addressWith, followLink, NO_PLACE, query } from "../page/address";
import { Button, titleCase, useRequest } from "../page/widgets";
import { recordingPath } from "../playback/timeline";
import { titleOf } from "./title";

interface RowProps {
  recording: Recording;
  isSelected: boolean;
  select(isSelected: boolean): void;
  remove(): void;
  reload(): Promise<unknown>;
}

/** `finish` gets nothing if the name is to stay. */
function Renaming({ recording, finish }: { recording: Recording; finish(name?: string): void }): JSX.Element {
  const field = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    field.current?.focus();
    field.current?.select();
  }, []);
  const onSubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    finish(field.current?.value.trim());
  };
  return (
    <form class="row renaming" onSubmit={onSubmit} onKeyDown={({ key }) => key === "Escape" && finish()}>
      <input ref={field} type="text" maxLength={200} aria-label="New name" defaultValue={recording.name} />
      <Button type="submit" class="primary" text="Save" label="Save the name" />
      <Button text="Cancel" onClick={() => finish()} />
    </form>
  );
}

/** One recording in the list. Its title opens it in the player. */
export function RecordingRow({ recording, isSelected, select, remove, reload }: RowProps): JSX.Element {
  const { id, type, started, duration, streams, files, thumbnail, keep } = recording;
  const row = useRef<HTMLLIElement>(null);
  const [isRenaming, setRenaming] = useState(false);
  const { error, run } = useRequest(reload);
  const isRunning = recording.state === "recording";
  const state = isRunning && isOffline.value ? "unknown" : recording.state;
  const title = titleOf(recording);
  const size = sizeText(files.reduce((sum, file) => sum + file.bytes, 0));
  const facts = [
    new Date(started).toLocaleString(),
    lengthText(recording),
    size,
    streams.join(", "),
    ...(keep ? ["kept"] : []),
  ];
  // A file that has just been made holds no picture yet.
  const hasThumbnail = thumbnail && (!isRunning || duration > 1 || type === "photo");
  const change = (changes: RecordingChanges) => run(() => device.value.send("PATCH", recordingPath(id), changes));
  const rename = (name?: string): void => {
    setRenaming(false);
    row.current?.querySelector<HTMLElement>(".rename")?.focus();
    if (name !== undefined && name !== recording.name) void change({ name });
  };
  return (
    <li ref={row} aria-current={query.value.get("recording") === id}>
      <input
        type="checkbox"
        aria-label={`Select ${title}`}
        checked={isSelected}
        disabled={isRunning}
        onChange={({ currentTarget }) => select(currentTarget.checked)}
      />
      <a class="opener" href={addressWith({ ...NO_PLACE, recording: id })} onClick={followLink}>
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
      </a>
      <div class="row actions">
        <Button class="rename" text="Rename" label={`Rename ${title}`} onClick={() => setRenaming(true)} />
        {type !== "photo" && (
          <Button
            text="Keep"
            label="Keep when the disk is full"
            pressed={keep}
            onClick={() => change({ keep: !keep })}
          />
        )}
        {!isRunning && <Button text="Delete" label="Delete this recording" onClick={remove} />}
      </div>
      {isRenaming && <Renaming recording={recording} finish={rename} />}
      <p class="error">{error || recording.error}</p>
    </li>
  );
}
