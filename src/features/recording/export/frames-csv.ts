/** frames.csv: a row for each frame that was captured, with its times and what each topic said at that moment. */
import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import { belongsTo, type DataMessage, inForce, keyOf } from "../../../api/data";
import { isoTime } from "../storage/file-names";
import type { RecordedMessages } from "./messages";
import { type Reel, rangeOf, secondsOf } from "./plan";
import { timecodeText } from "./timecode";

const COLUMNS = ["frame", "seconds", "timecode", "capture_time"];

/** RFC 4180. A value is JSON, so it has no line break, and a text starts with a quote and is no formula. */
const cellOf = (text: string): string => (/[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

function timesOf({ grid }: Reel, number: number, time: number): string {
  return [number, secondsOf(grid.rate, number).toFixed(6), timecodeText(grid, number), isoTime(time)].join();
}

export async function* framesCsv(reel: Reel, recorded: RecordedMessages): AsyncGenerator<string> {
  const range = rangeOf([reel]);
  const names = recorded.namesIn(range);
  const headings = [...names.values()].map((name) => (COLUMNS.includes(name) ? `${name} (topic)` : name));
  yield `${[...COLUMNS, ...headings].join()}\n`;
  const messages = recorded.read(range);
  const latest = new Map<string, DataMessage>();
  let next = (await messages.next()).value;
  for (const [number, { time }] of reel.frames) {
    for (; next && belongsTo(time, next.time); next = (await messages.next()).value) latest.set(keyOf(next), next);
    const current = inForce(latest);
    const cells = Array.from(names.keys(), (key) => cellOf(JSON.stringify(current.get(key)?.data) ?? ""));
    yield `${[timesOf(reel, number, time), ...cells].join()}\n`;
  }
}

/** Whether that file lists these very frames, whatever it says of data. */
export async function listsFrames(path: string, reel: Reel): Promise<boolean> {
  const wanted = [COLUMNS.join(), ...Array.from(reel.frames, ([number, { time }]) => timesOf(reel, number, time))];
  const input = createReadStream(path);
  let index = 0;
  try {
    for await (const line of createInterface({ input }))
      if (line.split(",", COLUMNS.length).join() !== wanted[index++]) return false;
  } finally {
    input.destroy();
  }
  return index === wanted.length;
}
