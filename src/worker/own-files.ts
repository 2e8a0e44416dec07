/** Keeps a start from overwriting what an earlier run recorded. */
import { existsSync, readdirSync, realpathSync, renameSync, statSync } from "node:fs";
import { basename, dirname, extname } from "node:path";
import { messageOf, UserError } from "../common/base/errors";
import type { Element } from "./gst/element";

/** The property that holds the first file number, for sinks that number their files. */
const FIRST_NUMBER: Record<string, string> = { splitmuxsink: "start-index", multifilesink: "index" };
const NUMBER_FORMAT = /%\d*l*[diu]/;

export function protectRecordings(elements: Element[]): void {
  for (const sink of elements) {
    const numberProperty = sink.property(FIRST_NUMBER[sink.factory] ?? "");
    if (!numberProperty && (sink.factory !== "filesink" || sink.property("append")?.get())) continue;
    const location = String(sink.property("location")?.get() ?? "");
    try {
      if (numberProperty && NUMBER_FORMAT.test(basename(location))) {
        numberProperty.set(Math.max(Number(numberProperty.get()), nextNumber(location)));
      } else setAside(location);
    } catch (error) {
      throw new UserError(`not starting, since that would overwrite ${location}: ${messageOf(error)}`);
    }
  }
}

function nextNumber(pattern: string): number {
  if (!existsSync(dirname(pattern))) return 0;
  const [prefix = "", suffix = ""] = basename(pattern).replaceAll("%%", "%").split(NUMBER_FORMAT);
  return readdirSync(dirname(pattern))
    .filter((name) => name.startsWith(prefix) && name.endsWith(suffix))
    .map((name) => Number(name.slice(prefix.length, name.length - suffix.length)))
    .reduce((next, number) => (Number.isInteger(number) ? Math.max(next, number + 1) : next), 0);
}

/** take.mp4 becomes take.20260102T030405Z.mp4, after the time it was last written. Devices and pipes stay. */
function setAside(location: string): void {
  const stat = statSync(location, { throwIfNoEntry: false });
  if (!stat?.isFile() || stat.size === 0) return;
  const file = realpathSync(location);
  const extension = extname(file);
  const stem = `${file.slice(0, file.length - extension.length)}.${stat.mtime.toISOString().replace(/[-:]|\.\d+/g, "")}`;
  let kept = stem + extension;
  for (let copy = 2; existsSync(kept); copy++) kept = `${stem}-${copy}${extension}`;
  renameSync(file, kept);
}
