/** photos.csv, which has a row for each photo of a series. */
import type { Pose } from "../../data/public";
import { newDataFile } from "../storage/data-files";
import { isoTime, PHOTO_TABLE } from "../storage/file-names";
import type { Library } from "../storage/library";
import type { Manifest } from "../storage/manifest";
import { headingOf } from "./exif";

const HEADER = "file,time,latitude,longitude,altitude,roll,pitch,yaw\n";

function rowOf([name, { time, position, attitude }]: [string, Pose]): string {
  const place = [position?.latitude.toFixed(8), position?.longitude.toFixed(8), position?.altitude?.toFixed(3)];
  const angles = [attitude?.roll, attitude?.pitch, attitude && headingOf(attitude)].map((each) => each?.toFixed(2));
  return `${[name, isoTime(time), ...place, ...angles].join()}\n`;
}

/** `poses` is by the photos' names. */
export async function addToTable(library: Library, manifest: Manifest, poses: Map<string, Pose>): Promise<void> {
  const known = manifest.data_files?.find(({ name }) => name === PHOTO_TABLE);
  const text = (known ? "" : HEADER) + Array.from(poses, rowOf).join("");
  await library.append(manifest.id, PHOTO_TABLE, text);
  const table = known ?? newDataFile(manifest, PHOTO_TABLE, manifest.started);
  table.bytes += text.length;
}
