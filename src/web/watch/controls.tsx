import { useSignal } from "@preact/signals";
import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import { inOwnUnit } from "../../api/bitrate";
import type { Control, ControlValue } from "../../api/types";
import { bitrateText } from "../../api/wording";
import type { SavedControl } from "../../features/saved-controls/schemas";
import { failureOf, streamPath } from "../base/device";
import { every, repeat, useLifetime } from "../base/lifetime";
import { device } from "../page/account";
import { Field, numberIn } from "../page/field";
import { Alert, Menu } from "../page/widgets";
import { SavedButtons, SavedNote, useSavedControls } from "./saved-controls";
import { scaleOf } from "./slider-scale";

const POLL_INTERVAL_MS = 1000;
/** How long a refusal stays, if nothing else happens to the control. */
const ERROR_SHOWN_MS = 8000;
const UNITS: Record<number, string> = { 1: "bit/s", 1000: "kbit/s" };

interface InputProps {
  id: string;
  control: Control;
  value: ControlValue;
  send(value: ControlValue): void;
  refuse(why: string): void;
}

function NumberInput({ id, control, value, send, refuse }: InputProps): JSX.Element {
  const { name, min, max, bits_per_unit } = control;
  const scale = useMemo(() => scaleOf(control), [min, max, bits_per_unit]);
  /** The slider's position, until the user lets go of it. */
  const [dragged, drag] = useState<number>();
  const shown = scale && dragged !== undefined ? scale.valueAt(dragged) : Number(value);
  const inWords = bits_per_unit ? bitrateText(shown * bits_per_unit) : undefined;
  const onEnter = (typed: string): void => {
    const number = numberIn(inOwnUnit(typed, bits_per_unit));
    if (number !== undefined) send(number);
    else refuse(`“${typed}” is not ${bits_per_unit ? "a bitrate such as 800k or 2M" : "a number"}.`);
  };
  return (
    <>
      <small>{inWords}</small>
      <div class="row">
        {scale && (
          <input
            type="range"
            aria-label={`${name} slider`}
            aria-valuetext={inWords ?? String(shown)}
            {...scale.range}
            value={dragged ?? scale.positionOf(shown)}
            onInput={({ currentTarget }) => drag(currentTarget.valueAsNumber)}
            onChange={({ currentTarget }) => {
              send(scale.valueAt(currentTarget.valueAsNumber));
              drag(undefined);
            }}
            // A drag that ends where it began makes no change event.
            onClick={() => drag(undefined)}
            onBlur={() => drag(undefined)}
          />
        )}
        <Field id={id} value={shown} range={{ min, max, step: 1 }} onEnter={onEnter} />
        {bits_per_unit && <span class="unit">{UNITS[bits_per_unit] ?? `× ${bits_per_unit} bit/s`}</span>}
      </div>
    </>
  );
}

function Input(props: InputProps): JSX.Element {
  const { id, control, value, send } = props;
  const { type, choices = [] } = control;
  if (type === "integer" || type === "number") return <NumberInput {...props} />;
  return (
    <div class="row">
      {type === "enum" && <Menu id={id} choices={choices} value={String(value)} onChoose={send} />}
      {type === "string" && <Field id={id} value={String(value)} onEnter={send} />}
      {type === "boolean" && (
        <input id={id} type="checkbox" checked={value === true} onChange={() => send(value !== true)} />
      )}
    </div>
  );
}

interface RowProps {
  stream: string;
  control: Control;
  /** When the device was asked for `control`. */
  askedAt: number;
  saved: SavedControl | undefined;
  onSet(): void;
}

function ControlRow({ stream, control, askedAt, saved, onSet }: RowProps): JSX.Element {
  /** The latest value that the user has chosen, until the device has answered to it. */
  const wanted = useSignal<ControlValue>();
  /** That answer. A reading that was asked for earlier may be from before the change. */
  const answer = useSignal<{ value: ControlValue; at: number }>();
  const [error, showError] = useState("");
  const { value } = answer.value && answer.value.at > askedAt ? answer.value : control;
  const clearError = (): void => showError("");
  useLayoutEffect(clearError, [value]);
  useLifetime((until) => error && every(ERROR_SHOWN_MS, until, clearError), [error]);

  /** Requests go one at a time, so that the last value chosen is the one that stays. */
  const send = async (chosen: ControlValue): Promise<void> => {
    const path = streamPath(stream, `controls/${encodeURIComponent(control.name)}`);
    const isSending = wanted.value !== undefined;
    wanted.value = chosen;
    if (isSending) return;
    for (let sent: ControlValue | undefined; sent !== wanted.value; ) {
      sent = wanted.value;
      try {
        const reply: Control = await (await device.value.send("PUT", path, { value: sent })).json();
        answer.value = { value: reply.value, at: performance.now() };
        clearError();
      } catch (thrown) {
        showError(failureOf(thrown).message);
      }
    }
    wanted.value = undefined;
    onSet();
  };
  const id = `${stream}/${control.name}`;
  return (
    <div class="control" onInput={clearError}>
      <label for={id} title={control.description}>
        {control.name}
      </label>
      <Input id={id} control={control} value={wanted.value ?? value} send={send} refuse={showError} />
      {saved && <SavedNote control={saved} />}
      <Alert text={error} />
    </div>
  );
}

/** A stream's controls, which follow the changes that others make. */
export function Controls({ stream }: { stream: string }): ComponentChildren {
  const reading = useSignal<{ controls: Control[]; askedAt: number }>();
  const path = streamPath(stream, "controls");
  const read = async (): Promise<void> => {
    const askedAt = performance.now();
    // The panel says what is wrong with a stream or a device that does not answer this.
    const reply = await device.value.get<{ controls: Control[] }>(path).catch(() => undefined);
    if (reply && askedAt > (reading.value?.askedAt ?? 0)) reading.value = { ...reply, askedAt };
  };
  const saved = useSavedControls(stream);
  const readAll = async (): Promise<void> => void (await Promise.all([read(), saved.read()]));
  useLifetime((until) => repeat(POLL_INTERVAL_MS, until, readAll), []);
  if (!reading.value) return null;
  const { controls, askedAt } = reading.value;
  const row = (control: Control): JSX.Element => {
    const own = saved.state?.controls.find(({ name }) => name === control.name);
    return <ControlRow key={control.name} {...{ stream, control, askedAt }} saved={own} onSet={saved.read} />;
  };
  return (
    <>
      {controls.length === 0 && (
        <p class="facts">No controls. List element.property names under “controls” in the config.</p>
      )}
      {controls.map(row)}
      {saved.state && <SavedButtons stream={stream} state={saved.state} shown={controls} reload={readAll} />}
    </>
  );
}
