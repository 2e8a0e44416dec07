/** How a command names recordings and streams. */
import type { DeviceApi } from "../../../client/api";
import { UserError } from "../../../platform/base/errors";
import { printable } from "../../../platform/base/printable";
import { isId } from "../storage/ids";

export const streamsIn = ({ stream }: { stream?: string }): string[] | undefined =>
  stream?.split(",").map((name) => name.trim());

/** The number at the start of an id will do for it. */
export async function idFor(api: DeviceApi, typed: string | undefined): Promise<string> {
  if (typed === undefined) throw new UserError('that needs a recording\'s id; "ros3d-stream record list" shows them');
  if (isId(typed)) return typed;
  if (!/^\d{1,12}$/.test(typed))
    throw new UserError(
      printable(`no such recording: "${typed}" is not an id or its number; "ros3d-stream record list" shows them`),
    );
  const above = `${String(Number(typed) + 1).padStart(6, "0")}-00000000T000000Z`;
  const ids = (await api.recordings({ limit: 2, before: above })).recordings.map(({ id }) => id);
  const [id, other] = ids.filter((each) => Number.parseInt(each, 10) === Number(typed));
  if (other) throw new UserError(printable(`that number fits ${id} and ${other}; give the whole id`));
  return id ?? typed;
}
