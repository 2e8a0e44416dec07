/** The moment that is being shown, as the page's address holds it. */
import { useLayoutEffect } from "preact/hooks";
import { changeAddress, query } from "../page/address";
import type { Playback } from "./playback";
import type { Span } from "./spans";

/** With no moment named, all the footage opens this long before its end. */
const LATEST_MS = 10_000;

export const isoTime = (time: number): string => new Date(Math.round(time)).toISOString();

export function timeIn(name: string): number | undefined {
  const time = Date.parse(query.value.get(name) ?? "");
  return Number.isNaN(time) ? undefined : time;
}

/** `at` counts seconds from the start, and `time` is a date. */
export function startIn(spans: Span[]): number {
  const [first, last] = [spans[0] as Span, spans.at(-1) as Span];
  const at = Number(query.value.get("at") || Number.NaN);
  const usual = query.value.has("recording") ? first.start : Math.max(last.start, last.end - LATEST_MS);
  return Number.isFinite(at) ? first.start + 1000 * at : (timeIn("time") ?? usual);
}

/** Keeps the address up to date: to the frame while it is paused, and to the second while it plays. */
export function usePlace(playback: Playback | undefined, form: "at" | "time"): void {
  void playback?.version.value;
  const { time, isPlaying, isBusy = true, spans = [] } = playback ?? {};
  const moment = isBusy || time === undefined ? undefined : isPlaying ? 1000 * Math.floor(time / 1000) : time;
  useLayoutEffect(() => {
    if (moment === undefined || playback?.isClosed) return;
    const at = (Math.max(0, Math.round(moment - (spans[0]?.start ?? 0))) / 1000).toFixed(3);
    changeAddress(form === "at" ? { at, time: undefined } : { time: isoTime(moment), at: undefined });
  }, [moment]);
}
