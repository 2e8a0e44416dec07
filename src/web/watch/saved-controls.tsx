/** Where a stream's saved values differ from its config, and the buttons that save and reset them. */
import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Control, ControlValue } from "../../api/types";
import { plural } from "../../api/wording";
import type { SavedControl, SavedControls } from "../../features/saved-controls/schemas";
import { failureOf, streamPath } from "../base/device";
import { every, useLifetime } from "../base/lifetime";
import { device } from "../page/account";
import { Alert, Button } from "../page/widgets";

/** How long the word of a success stays. A failure stays until the next attempt. */
const DONE_SHOWN_MS = 8000;
const ACTIONS = {
  save: { method: "PUT", busy: "Saving…", done: "Saved. These values will outlast a restart." },
  reset: { method: "DELETE", busy: "Resetting…", done: "Reset to the config’s values." },
};

type Outcome = { kind: "none" } | { kind: "busy" | "done" | "failed"; text: string };

function valueText(value: ControlValue): string {
  if (typeof value === "boolean") return value ? "on" : "off";
  return typeof value === "number" ? String(Number(value.toPrecision(7))) : `“${value}”`;
}

/** `state` is nothing until the device has told it, which one that was built without saved controls never does. */
export function useSavedControls(stream: string): { state: SavedControls | undefined; read(): Promise<void> } {
  const reading = useSignal<{ state?: SavedControls; askedAt: number }>({ askedAt: 0 });
  const read = async (): Promise<void> => {
    const askedAt = performance.now();
    const state = await device.value.get<SavedControls>(streamPath(stream, "saved-controls")).catch(() => undefined);
    if (state && askedAt > reading.value.askedAt) reading.value = { state, askedAt };
  };
  return { state: reading.value.state, read };
}

export function SavedNote({ control }: { control: SavedControl }): JSX.Element {
  const { saved, config, unsaved, problem } = control;
  const differs = saved !== null && saved !== config;
  const facts = [
    ...(differs ? [`Saved: ${valueText(saved)}${problem ? " (not used)" : ""}`] : []),
    ...((differs || unsaved) && config !== null ? [`Config: ${valueText(config)}`] : []),
  ].join(" · ");
  return (
    <div class="saved-note facts">
      {unsaved && <strong class="hint">Unsaved</strong>}
      {unsaved && facts ? ` · ${facts}` : facts}
    </div>
  );
}

interface ButtonsProps {
  stream: string;
  state: SavedControls;
  /** Those that have a row of their own. */
  shown: Control[];
  reload(): Promise<void>;
}

export function SavedButtons({ stream, state, shown, reload }: ButtonsProps): JSX.Element | null {
  const [outcome, setOutcome] = useState<Outcome>({ kind: "none" });
  const forget = (): void => setOutcome({ kind: "none" });
  const unsaved = state.controls.filter((control) => control.unsaved).length;
  useLifetime((until) => outcome.kind === "done" && every(DONE_SHOWN_MS, until, forget), [outcome]);
  // A later change must not bring "Saved" back once it is undone.
  useLifetime(() => outcome.kind === "done" && unsaved > 0 && forget(), [unsaved]);
  if (state.controls.length === 0 && outcome.kind === "none") return null;

  const isBusy = outcome.kind === "busy";
  const run = async ({ method, busy, done }: (typeof ACTIONS)["save"]): Promise<void> => {
    setOutcome({ kind: "busy", text: busy });
    const refusal = await device.value
      .send(method, streamPath(stream, "saved-controls"))
      .then(async (response) => ((await response.json()) as SavedControls).warnings.join("; "))
      .catch((error) => failureOf(error).message);
    await reload();
    setOutcome(refusal ? { kind: "failed", text: refusal } : { kind: "done", text: done });
  };
  const reset = (): void => {
    const question = `Give the controls of “${stream}” the config’s values, and delete the saved ones?`;
    if (!isBusy && confirm(question)) void run(ACTIONS.reset);
  };
  const summary = unsaved > 0 ? plural(unsaved, "unsaved value") : "";
  const remarks = state.controls.flatMap(({ name, saved, problem }) => {
    if (saved === null) return [];
    if (problem) return `The saved value ${valueText(saved)} is kept, but not used: ${problem}`;
    return shown.some((control) => control.name === name) ? [] : `${name} is saved as ${valueText(saved)}.`;
  });
  // A button that is `disabled` would lose the focus.
  return (
    <>
      <p class="hint lines">{remarks.join("\n")}</p>
      <div class="row saving">
        <Button
          text="Save"
          label={`Save the controls of ${stream}`}
          class={unsaved > 0 ? "primary" : undefined}
          aria-disabled={isBusy}
          onClick={() => isBusy || run(ACTIONS.save)}
        />
        <Button text="Reset" label={`Reset the controls of ${stream}`} aria-disabled={isBusy} onClick={reset} />
        <div class="facts" role="status">
          {outcome.kind === "busy" || outcome.kind === "done" ? outcome.text : summary}
        </div>
      </div>
      <Alert text={outcome.kind === "failed" ? outcome.text : ""} />
    </>
  );
}
