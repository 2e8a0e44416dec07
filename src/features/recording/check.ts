/** What `check` says of the [recording] section. */

import { statfs } from "node:fs/promises";
import { encodingName, sizeText } from "../../api/wording";
import type { Config } from "../../core/config/config";
import type { Trial } from "../../core/feature";
import { formatOf } from "../../media/rtp/caps";
import { MAX_PRE_ROLL_BYTES } from "../../media/rtp/ring";
import { withTimeout } from "../../platform/base/clock";
import { nearestExisting, requireWritable } from "../../platform/base/disk";
import { messageOf, type Problem } from "../../platform/base/errors";
import { lacksItsDisk, requireOwnDisk } from "../../platform/system/own-disk";
import type { TrackReport } from "../../worker/protocol/jobs";
import { hasOnlyDefaults } from "./config";
import { planSeries } from "./plan";
import { recordingFolder } from "./storage/place";

const DISK_TIMEOUT_MS = 5000;

const error = (message: string): Problem => ({ severity: "error", message: `[recording]: ${message}` });
const warning = (message: string): Problem => ({ ...error(message), severity: "warning" });

/** A folder that is not there yet is not made: the one that it would be made in is tested. */
async function checkRoom(folder: string, { min_free, when_full }: Config["recording"]): Promise<Problem> {
  const existing = await nearestExisting(folder);
  const { bavail, bsize, blocks } = await statfs(existing);
  const facts = `${sizeText(bavail * bsize)} are free in ${folder}`;
  if (bavail * bsize < min_free) {
    const canMakeRoom = when_full === "delete_oldest" && existing === folder && blocks * bsize > min_free;
    return (canMakeRoom ? warning : error)(`${facts}, which is less than min_free, ${sizeText(min_free)}`);
  }
  await requireWritable(existing);
  return { severity: "info", message: `[recording]: ${facts}` };
}

async function checkFolder(config: Config): Promise<Problem[]> {
  const folder = recordingFolder(config);
  await requireOwnDisk(folder);
  const room = await checkRoom(folder, config.recording).catch((failure) => error(messageOf(failure)));
  if (!(await lacksItsDisk(folder))) return [room];
  const isMade = (await nearestExisting(folder)) === folder;
  const result = isMade ? "recordings would go to the system's own" : "recording is refused until one is";
  return [warning(`no disk is mounted for ${folder}, so ${result}`), room];
}

function checkTracks({ recording, data }: Config, name: string, tracks: TrackReport[]): Problem[] {
  const { series, leftOut } = planSeries(
    tracks.map(({ caps }) => formatOf(caps)),
    !!data?.isOn,
  );
  const problems = leftOut.map((format) =>
    (series.length > 0 ? warning : error)(`the ${encodingName(format)} of "${name}" cannot be recorded`),
  );
  const bytes = ({ bitrate = 0, key_frame_interval = 0 }: TrackReport): number =>
    125 * bitrate * (recording.pre_roll + key_frame_interval);
  if (recording.pre_roll > 0 && tracks.some((track) => bytes(track) > MAX_PRE_ROLL_BYTES)) {
    problems.push(warning(`pre_roll of "${name}" needs over ${MAX_PRE_ROLL_BYTES >> 20} MiB, and would be shorter`));
  }
  return problems;
}

/** A config that sets none of the keys may never record, and gets no word of it. */
export async function checkConfig(config: Config, streams: Trial[]): Promise<Problem[]> {
  if (hasOnlyDefaults(config.recording)) return [];
  if (config.main.engine === "gst-launch") return [error('the gst-launch engine cannot record; set "engine = native"')];
  const verdict = checkFolder(config).catch((failure) => [error(messageOf(failure))]);
  const covered = streams.filter(({ name }) => config.recording.streams?.includes(name) ?? true);
  return [
    ...((await withTimeout(verdict, DISK_TIMEOUT_MS)) ?? [
      error(`the disk of ${recordingFolder(config)} does not answer`),
    ]),
    ...covered.flatMap(({ name, tracks }) => checkTracks(config, name, tracks)),
  ];
}
