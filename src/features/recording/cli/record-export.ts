/** `record export`: finds the footage that the command names, and a place to work in. */
import { existsSync, statSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { Invocation } from "../../../cli/shared/invocation";
import type { DeviceApi } from "../../../client/api";
import { loadDaemonConfig } from "../../../core/config/load";
import { diskError } from "../../../platform/base/disk";
import { UserError } from "../../../platform/base/errors";
import { Refusal } from "../../../platform/base/refusal";
import { exportFootage, type Order } from "../export/export";
import { originsIn, originsOn } from "../export/origins";
import { tell } from "../export/output";
import { RemoteFiles } from "../export/remote-files";
import { rangeIn } from "../footage/times";
import { safeName } from "../storage/file-names";
import type { Stereo } from "../storage/manifest";
import { lockFolder } from "../storage/recovery";
import type { RECORD } from "./commands";
import { Interrupted } from "./download";
import { progressOf } from "./progress";
import { idFor, streamsIn } from "./selection";

type Call = Invocation<typeof RECORD>;
type Footage = Pick<Order, "origins" | "range" | "onReading"> & { remote?: RemoteFiles };

/** In the folder of the export. It stays after a lost connection, with what has been copied. */
const SCRATCH = ".ros3d-export";

/** A config says how a folder's footage is packed. A device has said that itself. */
function pairIn({ flags, schema }: Call): Stereo | undefined {
  const stereo = flags.config === undefined ? undefined : loadDaemonConfig(schema, flags.config).config.stereo;
  if (!stereo) return undefined;
  const { stream, left = "left", right = "right", layout, flip_left, flip_right } = stereo;
  return { left: stream ?? left, right: stream ?? right, layout: stream ? layout : "separate", flip_left, flip_right };
}

async function inFolder(folder: string, { flags }: Call): Promise<Footage> {
  const origins = await originsIn(folder);
  if (origins.length === 0) throw new UserError(`${folder} holds no recording`);
  return { origins, range: rangeIn(flags, Date.now(), "--"), onReading: () => () => undefined };
}

/** With no range, each take of a folder is an export of its own. Takes of one name are told apart by their numbers. */
function ordersOf(order: Order): Order[] {
  const { origins, range } = order;
  if (origins.length < 2 || Number.isFinite(range.from) || Number.isFinite(range.to)) return [order];
  const takes = origins.filter(
    ({ manifest }) => manifest.type === "video" && !manifest.loop && manifest.files.length > 0,
  );
  if (takes.length === 0)
    throw new UserError("that folder holds no take; for the loop's footage, give --from and --to");
  if (order.name !== undefined)
    throw new UserError("--name is for one take or one range, and that folder holds several recordings");
  // Some file systems take no notice of case.
  const namesakes = Map.groupBy(takes, ({ manifest }) => safeName(manifest.name).toLowerCase());
  return [...namesakes].flatMap(([shared, some]) =>
    some.map((origin) => {
      const { name, id } = origin.manifest;
      const own = shared && some.length > 1 ? `${safeName(name, 100)}.${Number.parseInt(id, 10)}` : undefined;
      return { ...order, origins: [origin], name: own };
    }),
  );
}

/** One take that fails does not hold up the others. */
async function exportAll(orders: Order[]): Promise<number> {
  let status = 0;
  for (const order of orders) {
    status |= await exportFootage(order).catch((error) => {
      if (orders.length === 1 || !(error instanceof UserError)) throw error;
      tell(`${order.origins[0]?.manifest.id} is not exported: ${error.message}`);
      return 1;
    });
  }
  return status;
}

async function onDevice(api: DeviceApi, typed: string | undefined, { flags }: Call, scratch: string): Promise<Footage> {
  const now = await api.time();
  const range = rangeIn(flags, now, "--");
  let copied = 0;
  let onBytes = (): void => undefined;
  const remote = new RemoteFiles(api, scratch, (bytes) => {
    copied += bytes;
    onBytes();
  });
  const onReading: Order["onReading"] = (bytes) => {
    const onProgress = progressOf("copying", bytes);
    onBytes = () => onProgress(Math.min(0.99, copied / bytes));
    return () => onProgress(1);
  };
  const id = typed === undefined ? undefined : await idFor(api, typed);
  return { origins: await originsOn(api, id, range, now, remote), range, onReading, remote };
}

export async function exportRecording(
  connect: () => DeviceApi,
  typed: string | undefined,
  call: Call,
): Promise<number> {
  const { flags } = call;
  const { out } = flags;
  if (!out) throw new UserError("export needs --out FOLDER, for the files");
  if (typed === undefined && flags.from === undefined)
    throw new UserError("export needs a recording's id, a copied folder, or --from, as in --from -10m");
  const isFolder =
    typed !== undefined && flags.host === undefined && existsSync(typed) && statSync(typed).isDirectory();
  if (!isFolder && typed?.includes("/"))
    throw new UserError(
      flags.host ? "a folder is read on this machine, so leave --host out" : `there is no folder ${typed}`,
    );
  const scratch = resolve(join(out, SCRATCH));
  try {
    const footage = isFolder ? await inFolder(typed, call) : await onDevice(connect(), typed, call, scratch);
    const pair = flags["side-by-side"] && ((isFolder && pairIn(call)) || "found");
    await mkdir(scratch, { recursive: true });
    await using lock = await lockFolder(scratch);
    if (!lock) throw new UserError(`another export is writing to ${out}`);
    let isResumable = false;
    try {
      const mcaps = [...(flags.mcap ? ["foxglove" as const] : []), ...(flags.ros2 ? ["ros2" as const] : [])];
      const wanted = { streams: streamsIn(flags), name: flags.name, mcaps };
      return await exportAll(ordersOf({ ...footage, ...wanted, pair, out, scratch }));
    } catch (error) {
      isResumable = error instanceof Interrupted;
      throw error;
    } finally {
      await footage.remote?.settle();
      if (!isResumable) await rm(scratch, { recursive: true, force: true });
    }
  } catch (error) {
    if (error instanceof Refusal) throw new UserError(error.message);
    throw typeof (error as NodeJS.ErrnoException).errno === "number" ? diskError(out, error) : error;
  }
}
