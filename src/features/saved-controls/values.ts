/** How a stream's saved values stand to its config and to its present values. */
import type { Control, ControlValue } from "../../api/types";
import { type Controls, validated } from "../../core/streams/controls";
import { maskPasswords } from "../../platform/base/redact";
import { Refusal } from "../../platform/base/refusal";
import type { Values } from "./file";
import type { SavedControl } from "./schemas";

/** What this needs of a stream. */
export interface Subject {
  readonly controls: Controls;
  readonly state: string;
}

export const masked = (value: ControlValue): ControlValue => (typeof value === "string" ? maskPasswords(value) : value);

const controlOf = (controls: Controls, name: string): Control | undefined =>
  controls.list().find((control) => control.name === name);

/** Why a saved value cannot be used. That of a camera that has not been seen cannot be judged. */
export function problemWith(controls: Controls, name: string, value: ControlValue): string | undefined {
  const control = controlOf(controls, name);
  if (!control) return controls.isOfCamera(name) ? undefined : `${name} is not among the stream's controls`;
  try {
    validated(control, value);
    return undefined;
  } catch (error) {
    return Refusal.from(error).message;
  }
}

/** The saved values to set. A camera's ranges may change with its modes, so the camera judges its own. */
export function usable(controls: Controls, saved: Values): Values {
  const values: Values = new Map();
  for (const [name, value] of saved) {
    const control = controlOf(controls, name);
    if (control && !problemWith(controls, name, value)) values.set(name, validated(control, value));
    else if (controls.isOfCamera(name)) values.set(name, value);
  }
  return values;
}

/** What an operator would call the control's value. Nothing while an automatic mode sets it. */
function presentValue({ controls, state }: Subject, control: Control): ControlValue | undefined {
  const { name, value, inactive, extra_controls_value } = control;
  // The listed value may be masked, or lowered by adaptive bitrate.
  if (!controls.isOfCamera(name)) return controls.setting(name) ?? controls.configured(name);
  const read = inactive ? undefined : value;
  // A camera that is not streaming may have lost its values with its power, and gets them again when it is opened.
  return state === "playing" ? read : (controls.setting(name) ?? extra_controls_value ?? read);
}

/** The values that a save leaves in the file, in the place of `saved`. */
export function valuesToSave(subject: Subject, saved: Values): Values {
  const { controls } = subject;
  const values = new Map(saved);
  for (const control of controls.list()) {
    const { name } = control;
    const old = saved.get(name);
    // One that cannot be used stays until an operator has chosen another.
    if (old !== undefined && problemWith(controls, name, old) && (controls.setting(name) ?? old) === old) continue;
    const present = presentValue(subject, control);
    // What the config brings back by itself is left to the config. A camera does not go back to its defaults by itself.
    const fromConfig = controls.isOfCamera(name) ? control.extra_controls_value : controls.configured(name);
    if (present === undefined || present === fromConfig) values.delete(name);
    else values.set(name, present);
  }
  return values;
}

/** The stream's controls, and then the saved values that have none. */
export function compare(subject: Subject, saved: Values): SavedControl[] {
  const { controls } = subject;
  const next = valuesToSave(subject, saved);
  const inForce = usable(controls, saved);
  const nextInForce = usable(controls, next);
  return [...new Set([...controls.list().map(({ name }) => name), ...saved.keys()])].map((name) => {
    const value = inForce.get(name) ?? saved.get(name);
    const config = controls.configured(name);
    const isAutomatic = controlOf(controls, name)?.inactive === true;
    return {
      name,
      saved: value === undefined ? null : masked(value),
      config: config === undefined ? null : masked(config),
      unsaved: !isAutomatic && (nextInForce.get(name) ?? config) !== (inForce.get(name) ?? config),
      problem: (value !== undefined && problemWith(controls, name, value)) || null,
    };
  });
}
