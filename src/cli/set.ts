import { inOwnUnit } from "../api/bitrate";
import type { Control } from "../api/types";
import type { DeviceApi } from "../client/api";
import { describeControls, describeSaved } from "../client/report";
import { validated } from "../core/streams/controls";
import { messageOf, UserError } from "../platform/base/errors";
import { printable } from "../platform/base/printable";
import { didYouMean, hintAmong } from "../platform/base/suggest";
import type { SET } from "./commands";
import { deviceAt } from "./shared/device";
import type { Invocation } from "./shared/invocation";

type Flags = Invocation<typeof SET>["flags"];

const say = (line: string): void => console.log("%s", printable(line));

async function controlMeant(api: DeviceApi, stream: string, typed: string): Promise<Control> {
  const controls = await api.controls(stream);
  const names = controls.map(({ name }) => name);
  // The property alone will do where one element has it. The pipeline's own come before the renditions'.
  // Hardware encoders have other names for their bitrate.
  const isMeant = ({ name, bits_per_unit }: Control): boolean =>
    name.endsWith(`.${typed}`) || (typed === "bitrate" && bits_per_unit !== undefined);
  const fitting = controls.filter(names.includes(typed) ? ({ name }) => name === typed : isMeant);
  const own = fitting.filter(({ name }) => !/^rendition\.[^.]+\.bitrate$/.test(name));
  const [control, ...others] = own.length > 0 || !typed.includes(".") ? own : fitting;
  if (control && others.length === 0) return control;
  const problem = control ? `several controls "${typed}"` : `no control "${typed}"${didYouMean(typed, names)}`;
  const choices = controls.length > 0 ? `Its controls:\n${describeControls(controls)}` : "";
  const advice = choices || "List element.property under its controls key in the config.";
  throw new UserError(`${printable(`stream "${stream}" has ${problem}`)}\n${advice}`);
}

/** With no control, the default is all of them, so that saving a stereo rig cannot leave one eye out. */
async function streamsMeant(api: DeviceApi, { stream }: Flags, hasControl: boolean): Promise<string[]> {
  const named = [...new Set(stream?.split(",").map((name) => name.trim()))];
  if (named.includes("")) throw new UserError("--stream takes names with commas between, as in --stream left,right");
  if (named.length === 1) return named;
  const known = (await api.status()).streams.map(({ name }) => name);
  const unknown = named.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new UserError(printable(`no stream "${unknown}"${hintAmong(unknown, known)}`));
  if (named.length > 0) return named;
  return hasControl ? [known[0] ?? "stream"] : known;
}

/** Checks a value as the device will, for a command that would otherwise fail half done. */
function requireValid(stream: string, control: Control, value: string): void {
  try {
    validated(control, value);
  } catch (error) {
    throw new UserError(printable(`${stream}: ${messageOf(error)}`));
  }
}

export async function run({ flags, operands, schema }: Invocation<typeof SET>): Promise<number> {
  const [typed, text] = operands;
  if (text === undefined && (typed !== undefined || !(flags.save || flags.reset))) {
    throw new UserError("set needs a control and a value, as in: ros3d-stream set bitrate 2000; or --save or --reset");
  }
  if (typed === undefined && flags.save && flags.reset) {
    throw new UserError("give --save or --reset; the two go together only with a control and a value");
  }
  const api = deviceAt(schema, flags.host, flags, "operate");
  const streams = await streamsMeant(api, flags, typed !== undefined);
  const changes: { stream: string; name: string; value: string }[] = [];
  if (typed !== undefined && text !== undefined) {
    for (const stream of streams) {
      const control = await controlMeant(api, stream, typed);
      const value = inOwnUnit(text, control.bits_per_unit);
      if (flags.reset || streams.length > 1) requireValid(stream, control, value);
      changes.push({ stream, name: control.name, value });
    }
  }

  const refusals: string[] = [];
  for (const stream of flags.reset ? streams : []) {
    const { warnings } = await api.changeSavedControls("DELETE", stream);
    say(`${stream}: ${warnings.length > 0 ? "its saved values are deleted" : "reset to the config's values"}`);
    refusals.push(...warnings.map((warning) => `${stream}: ${warning}`));
  }
  for (const { stream, name, value } of changes) {
    const control = await api.setControl(stream, name, value);
    say(`${streams.length > 1 ? `${stream}: ` : ""}${control.name} = ${control.value}`);
  }
  for (const stream of flags.save ? streams : []) {
    const saved = await api.changeSavedControls("PUT", stream);
    console.log("%s", describeSaved(stream, saved));
    refusals.push(...saved.warnings.map((warning) => `${stream}: ${warning}`));
  }
  if (refusals.length > 0) throw new UserError(refusals.map(printable).join("\n"));
  return 0;
}
