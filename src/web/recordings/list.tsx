/** The list of recordings: search it, turn its pages, and delete several at once. */
import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { plural } from "../../api/wording";
import type { Recording } from "../../features/recording/schemas";
import { failureOf } from "../base/device";
import { device } from "../page/account";
import { changeAddress, NO_PLACE, query } from "../page/address";
import { Alert, Button, Menu, useRequest } from "../page/widgets";
import { recordingPath } from "../playback/timeline";
import { type Listing, listPath } from "./listing";
import { RecordingRow } from "./row";
import { titleOf } from "./title";

const LISTS: Record<string, string> = { takes: "Takes and photos", loop: "The loop" };

function question(chosen: Recording[]): string {
  const kept = chosen.filter(({ keep }) => keep).length;
  const what = chosen.length === 1 ? `“${titleOf(chosen[0] as Recording)}”` : plural(chosen.length, "recording");
  const warning =
    kept === 0
      ? ""
      : chosen.length === 1
        ? " It is marked Keep."
        : ` ${kept} of them ${kept === 1 ? "is" : "are"} marked Keep.`;
  return `Delete ${what} from the device?${warning} This cannot be undone.`;
}

/** One that fails does not spare the others. */
async function removeAll(chosen: Recording[]): Promise<void> {
  const failures: string[] = [];
  for (const recording of chosen) {
    const failure = await device.value.send("DELETE", recordingPath(recording.id)).then(() => undefined, failureOf);
    if (failure && failure.code !== "not_found")
      failures.push(`“${titleOf(recording)}” is not deleted: ${failure.message}.`);
    else if (query.value.get("recording") === recording.id) changeAddress(NO_PLACE);
    if (failure?.code === "unreachable") break;
  }
  if (failures.length > 0) throw new Error(failures.join(" "));
}

interface ListProps {
  listing: Listing;
  hasLoop: boolean;
  reload(): Promise<unknown>;
}

export function List({ listing: { page, path, running, error = "" }, hasLoop, reload }: ListProps): JSX.Element {
  const heading = useRef<HTMLHeadingElement>(null);
  const selected = useSignal<string[]>([]);
  /** The `before` of each page that led to this one. */
  const { current: trail } = useRef<(string | undefined)[]>([]);
  const request = useRequest(reload, path);
  const [q, before] = ["q", "before"].map((name) => query.value.get(name) || undefined);
  const isCurrent = path === listPath();
  const isOfList = path?.includes("&loop=");
  const rows = (isOfList ? (page?.recordings ?? []) : []).map(
    (each) => running?.in_progress.find(({ id }) => id === each.id) ?? each,
  );
  const deletable = rows.filter(({ state }) => state !== "recording");
  const chosen = deletable.filter(({ id }) => selected.value.includes(id));
  const isEmpty = isCurrent && !error && rows.length === 0;
  const showNewer = (): void => changeAddress({ before: trail.pop() });
  const showOlder = (): void => {
    if (!page?.next || !isCurrent) return;
    trail.push(before);
    changeAddress({ before: page.next });
  };
  // The last rows of a page may have been deleted.
  useLayoutEffect(() => (isEmpty && before ? showNewer() : undefined), [isEmpty, before]);
  const narrow = (changes: Record<string, string | undefined>): void => {
    trail.length = 0;
    changeAddress({ ...changes, before: undefined });
  };
  const remove = (some: Recording[]): void => {
    if (some.length === 0 || !confirm(question(some))) return;
    heading.current?.focus({ preventScroll: true });
    void request.run(() => removeAll(some));
  };
  const select = (ids: string[], isSelected: boolean): void => {
    selected.value = [...chosen.map(({ id }) => id).filter((id) => !ids.includes(id)), ...(isSelected ? ids : [])];
  };
  return (
    <section class="card" aria-label="Recordings">
      <div class="row tools-row">
        <h2 ref={heading} tabIndex={-1}>
          Recordings
        </h2>
        <input
          type="search"
          placeholder="Search by name"
          aria-label="Search by name"
          value={q ?? ""}
          onInput={({ currentTarget }) => narrow({ q: currentTarget.value || undefined })}
        />
        {hasLoop && (
          <Menu
            aria-label="List"
            choices={Object.keys(LISTS)}
            value={query.value.get("list") === "loop" ? "loop" : "takes"}
            labelOf={(list) => LISTS[list] as string}
            onChoose={(list) => narrow({ list: list === "loop" ? list : undefined })}
          />
        )}
      </div>
      <Alert text={error || request.error} />
      {isEmpty && !before && (
        <p class="facts">
          {q
            ? "None has that in its name."
            : hasLoop && !query.value.has("list")
              ? "There are no takes or photos."
              : "There are none."}
        </p>
      )}
      <div class="row" hidden={deletable.length === 0}>
        <label class="row">
          <input
            type="checkbox"
            checked={chosen.length === deletable.length}
            onChange={({ currentTarget }) =>
              select(
                deletable.map(({ id }) => id),
                currentTarget.checked,
              )
            }
          />
          Select all
        </label>
        <Button
          text={chosen.length > 0 ? `Delete ${chosen.length} selected` : "Delete selected"}
          aria-disabled={chosen.length === 0 || request.isBusy}
          onClick={() => remove(chosen)}
        />
      </div>
      <ul class="recordings">
        {rows.map((recording) => (
          <RecordingRow
            key={recording.id}
            {...{ recording, reload }}
            isSelected={chosen.includes(recording)}
            select={(isSelected) => select([recording.id], isSelected)}
            remove={() => remove([recording])}
          />
        ))}
      </ul>
      <div class="row" hidden={!before && !(isOfList && page?.next)}>
        <Button text="Newer" label="Newer recordings" aria-disabled={!before} onClick={showNewer} />
        <Button text="Older" label="Older recordings" aria-disabled={!page?.next} onClick={showOlder} />
      </div>
    </section>
  );
}
