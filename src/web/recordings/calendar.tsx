/** All the footage by day and hour, with its gaps. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { StereoStatus } from "../../features/stereo/schemas";
import { addressWith, followLink, NO_PLACE, query } from "../page/address";
import { Alert, Button, Menu } from "../page/widgets";
import { Coverage, coverageOf } from "../playback/coverage";
import { isoTime, timeIn } from "../playback/place";
import type { Playback } from "../playback/playback";
import { dayOf, daysOf, hoursOf, overlapsOf, type Span, spansIn } from "../playback/spans";
import type { Timeline } from "../playback/timeline";
import { Cameras, camerasOf } from "./viewer";

const COVERAGE_TEXTS = { whole: "", some: ", with gaps", none: ", no footage" };

const dayText = (start: string): string => new Date(Number(start)).toLocaleDateString([], { dateStyle: "full" });
const hourText = ({ start }: Span): string =>
  new Date(start).toLocaleTimeString([], { timeStyle: "short", hourCycle: "h23" });

interface CalendarProps {
  timeline: Timeline;
  stereo: StereoStatus | null | undefined;
  /** The one that is showing this footage. */
  playback: Playback | undefined;
}

export function Calendar({ timeline, stereo, playback }: CalendarProps): JSX.Element {
  const { contents, failure } = timeline.state.value;
  const cameras = camerasOf([...(contents?.spans.keys() ?? [])], stereo);
  const own = cameras.streams.map((stream) => contents?.spans.get(stream) ?? []);
  const spans = own.length > 0 ? own.reduce(overlapsOf) : [];
  const days = daysOf(spans);
  const time = query.value.has("recording") ? undefined : timeIn("time");
  const playedDay = time === undefined ? undefined : dayOf(time).start;
  /** Another day than the one that is being played stays chosen until that changes. */
  const [browsed, browse] = useState<{ day: number; playedDay: number | undefined }>();
  const wanted = browsed?.playedDay === playedDay ? (browsed?.day ?? playedDay) : playedDay;
  const index = days.some(({ start }) => start === wanted)
    ? days.findIndex(({ start }) => start === wanted)
    : days.length - 1;
  const day = days[index];
  const show = (other: Span | undefined): void => other && browse({ day: other.start, playedDay });
  const hourOf = (hour: Span): JSX.Element => {
    const start = spansIn(spans, hour)[0]?.start;
    const marks = time === undefined ? NO_PLACE : {};
    const href =
      start === undefined
        ? undefined
        : addressWith({ ...marks, camera: query.value.get("camera") ?? undefined, time: isoTime(start) });
    const open = (event: MouseEvent): void => {
      followLink(event);
      if (event.defaultPrevented && start !== undefined) playback?.seek(start);
    };
    const isShown = time !== undefined && time >= hour.start && time < hour.end;
    return (
      <a
        key={hour.start}
        class="button"
        href={href}
        onClick={href ? open : undefined}
        aria-current={isShown}
        aria-label={`${hourText(hour)}${COVERAGE_TEXTS[coverageOf(spans, hour)]}`}
      >
        {hourText(hour)}
        <Coverage spans={spans} window={hour} />
      </a>
    );
  };
  return (
    <section class="card calendar" aria-label="Footage by day">
      <div class="row">
        <h2>By day and hour</h2>
        {!playback && <Cameras {...cameras} />}
      </div>
      <Alert text={failure?.message ?? ""} />
      {contents && !day && <p class="facts">There is none yet.</p>}
      {day && (
        <div class="row">
          <Button text="‹" label="Earlier day" aria-disabled={index === 0} onClick={() => show(days[index - 1])} />
          <Menu
            aria-label="Day"
            choices={days.map(({ start }) => String(start)).reverse()}
            value={String(day.start)}
            labelOf={dayText}
            onChoose={(start) => show(dayOf(Number(start)))}
          />
          <Button
            text="›"
            label="Later day"
            aria-disabled={index === days.length - 1}
            onClick={() => show(days[index + 1])}
          />
        </div>
      )}
      <div class="hours">{day && hoursOf(day).map(hourOf)}</div>
    </section>
  );
}
