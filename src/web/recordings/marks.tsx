/** Marks a range of the footage, and downloads it. The address holds the marks. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { clockText, plural } from "../../api/wording";
import { device, isOffline } from "../page/account";
import { changeAddress } from "../page/address";
import { Alert, Button, useRequest } from "../page/widgets";
import { isoTime, timeIn } from "../playback/place";
import type { Playback } from "../playback/playback";
import { type Span, spansIn } from "../playback/spans";
import { timeOfDay, windowOf } from "../playback/transport";

/** The device reads the index of all of it first. */
const CLIP_TIMEOUT_MS = 130_000;

/** Both marks are on frames that belong to it. Without one, it reaches to that end of the slider. */
export function markedIn(playback: Playback): Span | undefined {
  const [start, last] = [timeIn("in"), timeIn("out")];
  const window = windowOf(playback);
  if (!window || (start ?? last) === undefined) return undefined;
  const range = { start: start ?? window.start, end: last === undefined ? window.end : last + 1 };
  return range.end > range.start ? range : undefined;
}

const pathOf = (stream: string): string => `api/v1/footage/${encodeURIComponent(stream)}.mp4`;

/** Has the device make a clip, and takes only its headers. */
async function headersOf(stream: string, query: Record<string, string>): Promise<Headers> {
  const trial = { headers: { Range: "bytes=0-0" }, signal: AbortSignal.timeout(CLIP_TIMEOUT_MS) };
  const { headers, body } = await device.value.request(`${pathOf(stream)}?${new URLSearchParams(query)}`, trial);
  await body?.cancel();
  return headers;
}

/** A link's failure would show only in the browser's own list, and without its reason. So the device is asked first. */
async function download(stream: string, query: Record<string, string>): Promise<string> {
  const headers = await headersOf(stream, query);
  Object.assign(document.createElement("a"), { href: device.value.urlOf(pathOf(stream), query), download: "" }).click();
  const gaps = headers.get("Footage-Gaps")?.match(/\S+Z\/\S+Z/g) ?? [];
  const [from, to] = gaps[0]?.split("/").map((time) => timeOfDay(Date.parse(time))) ?? [];
  const lack = from
    ? [
        `nothing was recorded from ${from} to ${to}${gaps.length > 1 ? `, nor in ${plural(gaps.length - 1, "further gap")}` : ""}`,
      ]
    : [];
  const remarks = [...lack, ...(headers.get("Footage-Warning")?.split("\n") ?? [])];
  return remarks.length > 0 ? `In the clip of ${stream}, ${remarks.join("; ")}.` : "";
}

export function Marks({ playback, streams }: { playback: Playback; streams: string[] }): JSX.Element {
  void playback.version.value;
  const { time, spans, timeline } = playback;
  const marked = markedIn(playback);
  const window = windowOf(playback);
  const circumstances = JSON.stringify([timeIn("in"), timeIn("out"), streams, isOffline.value]);
  const [remark, setRemark] = useState({ circumstances, text: "" });
  const { isBusy, error, run } = useRequest(async () => undefined, circumstances);
  const parts = window ? spansIn(spans, marked ?? window) : [];
  const [first, last] = [parts[0], parts.at(-1)];
  const mark = (end: "in" | "out"): void => {
    if (time === undefined) return;
    const other = end === "in" ? "out" : "in";
    const isCrossed = (end === "in" ? 1 : -1) * (Math.round(time) - (timeIn(other) ?? Number.NaN)) > 0;
    changeAddress({ [end]: isoTime(time), ...(isCrossed && { [other]: undefined }) });
  };
  const save = async (stream: string): Promise<void> => {
    if (!first || !last) return;
    const queryOf = (from: number, to: number) => ({
      from: isoTime(from),
      to: isoTime(to),
      ...(timeline.id && { recording: timeline.id }),
    });
    let query = queryOf(first.start, last.end);
    if (stream !== streams[0]) {
      // The second eye's clip has the partners of the first eye's frames, which are up to half a frame before or after them.
      const half = playback.interval / 2;
      const opening = await headersOf(
        streams[0] as string,
        queryOf(first.start, Math.min(last.end, first.start + 1000 + 2 * half)),
      );
      const start = Date.parse(opening.get("Capture-Time") ?? "");
      query = queryOf(start - half, last.end === marked?.end && timeIn("out") ? last.end + half : last.end);
    }
    setRemark({ circumstances, text: await download(stream, query) });
  };
  const whole = timeline.id === undefined ? "The whole hour" : "The whole recording";
  const range = marked
    ? `${timeOfDay(first?.start ?? marked.start)} to ${timeOfDay((last?.end ?? marked.end) - 1)}`
    : whole;
  return (
    <div class="stack marks" hidden={!window}>
      <div class="row">
        <Button text="Mark in" onClick={() => mark("in")} />
        <Button text="Mark out" onClick={() => mark("out")} />
        <Button
          text="Clear"
          label="Clear the marks"
          aria-disabled={!marked}
          onClick={() => changeAddress({ in: undefined, out: undefined })}
        />
        {streams.map((stream) => (
          <Button
            key={stream}
            class="primary"
            text={streams.length > 1 ? `Download ${stream}` : "Download"}
            aria-disabled={isBusy || !first}
            onClick={() => run(() => save(stream))}
          />
        ))}
        <span class="facts">
          {first && last ? `${range} · ${clockText((last.end - first.start) / 1000)}` : `${range} · no footage`}
        </span>
      </div>
      <p class="hint" role="status">
        {remark.circumstances === circumstances ? remark.text || null : null}
      </p>
      <Alert text={error} />
    </div>
  );
}
