import { inOwnUnit } from "../api/bitrate";
import type { Control } from "../api/types";
import { describeControls } from "../client/report";
import { UserError } from "../platform/base/errors";
import { printable } from "../platform/base/printable";
import { didYouMean } from "../platform/base/suggest";
import type { SET } from "./commands";
import { deviceAt } from "./shared/device";
import type { Invocation } from "./shared/invocation";

export async function run({ flags, operands, schema }: Invocation<typeof SET>): Promise<number> {
  const [typed, value] = operands;
  if (typed === undefined || value === undefined) {
    throw new UserError("set needs a control and a value, as in: ros3d-stream set bitrate 2000");
  }
  const api = deviceAt(schema, flags.host, flags, "operate");
  const stream = flags.stream ?? (await api.status()).streams[0]?.name ?? "stream";
  const controls = await api.controls(stream);
  const names = controls.map(({ name }) => name);
  // The property alone will do where one element has it. The pipeline's own come before the renditions'.
  // Hardware encoders have other names for their bitrate.
  const isMeant = ({ name, bits_per_unit }: Control): boolean =>
    name.endsWith(`.${typed}`) || (typed === "bitrate" && bits_per_unit !== undefined);
  const fitting = names.includes(typed) ? [typed] : controls.filter(isMeant).map(({ name }) => name);
  const own = fitting.filter((known) => !/^rendition\.[^.]+\.bitrate$/.test(known));
  const [name, ...others] = own.length > 0 || !typed.includes(".") ? own : fitting;
  if (name === undefined || others.length > 0) {
    const problem = name ? `several controls "${typed}"` : `no control "${typed}"${didYouMean(typed, names)}`;
    const choices = controls.length > 0 ? `Its controls:\n${describeControls(controls)}` : "";
    const advice = choices || "List element.property under its controls key in the config.";
    throw new UserError(`${printable(`stream "${stream}" has ${problem}`)}\n${advice}`);
  }
  const unit = controls.find((known) => known.name === name)?.bits_per_unit;
  const control = await api.setControl(stream, name, inOwnUnit(value, unit));
  console.log("%s", printable(`${control.name} = ${control.value}`));
  return 0;
}
