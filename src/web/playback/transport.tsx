import type { ComponentChildren, JSX } from "preact";
import { clockText } from "../../api/wording";
import { Field } from "../page/field";
import { Button, Menu } from "../page/widgets";
import { Coverage } from "./coverage";
import { isMuted, type Playback, speed } from "./playback";
import { hourOf, type Span, spansIn } from "./spans";

const SPEEDS = ["0.25", "0.5", "1", "2", "4"];
/** On a slider of this many seconds, a finger no longer finds each. */
const LONG_S = 60;
const ARROWS: Record<string, number> = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

const preciseText = (ms: number): string => `${clockText(ms / 1000)}.${String(ms % 1000).padStart(3, "0")}`;

export function timeOfDay(time: number): string {
  const digits = { hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3 } as const;
  return new Date(Math.round(time)).toLocaleTimeString([], { ...digits, hourCycle: "h23" });
}

/** On the day of `sameDay`, as in 9:18 or 09:18:05.5. */
function timeTypedIn(typed: string, sameDay: number): number | undefined {
  const [, hours, minutes = 0, seconds = 0] =
    typed.trim().match(/^([01]?\d|2[0-3])(?:[:.]([0-5]\d)(?:[:.]([0-5]\d(?:[.,]\d*)?))?)?$/) ?? [];
  if (hours === undefined) return undefined;
  return (
    new Date(sameDay).setHours(Number(hours), Number(minutes), 0, 0) + 1000 * Number(String(seconds).replace(",", "."))
  );
}

/** The keys that work wherever the focus is in a player, unless the focused element has a use for them. */
export function playByKey(event: KeyboardEvent, playback: Playback): void {
  const { key, target } = event;
  const isIn = (selector: string): boolean => target instanceof Element && target.matches(selector);
  const isTaken =
    event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey || isIn("[type=text], select");
  if (isTaken || (key === " " && isIn("button, summary")) || (/^Arrow(Up|Down)$/.test(key) && !isIn("[type=range]")))
    return;
  if (key === " " || key === "k") playback.toggle();
  else if (key === "," || key === ".") playback.step(key === "," ? -1 : 1);
  else if (key in ARROWS) playback.skip(1000 * (ARROWS[key] as number));
  else return;
  event.preventDefault();
}

/** What the slider spans: a recording's whole length, or of all the footage, the hour that is being shown. */
export function windowOf({ timeline, spans, time }: Playback): Span | undefined {
  const [first, last] = [spans[0], spans.at(-1)];
  if (!first || !last) return undefined;
  return timeline.id === undefined ? hourOf(time ?? last.end - 1) : { start: first.start, end: last.end };
}

interface TransportProps {
  playback: Playback;
  marked?: Span | undefined;
  /** Further buttons. */
  children?: ComponentChildren;
}

/** The buttons and the slider of a playback. */
export function Transport({ playback, marked, children }: TransportProps): JSX.Element {
  void playback.version.value;
  const { isPlaying, isBusy, spans, timeline, time, feeds } = playback;
  const window = windowOf(playback) ?? { start: 0, end: 0 };
  const elapsed = Math.max(0, Math.round((time ?? window.start) - window.start));
  const duration = (window.end - window.start) / 1000;
  const shown =
    timeline.id === undefined ? timeOfDay(window.start + elapsed) : `${preciseText(elapsed)} / ${clockText(duration)}`;
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key in ARROWS) playByKey(event, playback);
  };
  const goTo = (typed: string): void => {
    const wanted = timeTypedIn(typed, window.start);
    if (wanted !== undefined) playback.seek(wanted);
  };
  return (
    <div class="row transport" aria-busy={isBusy} hidden={duration === 0}>
      <span class="seek">
        <Coverage spans={spans} window={window} marked={marked && spansIn(spans, marked)} />
        <input
          type="range"
          aria-label="Position"
          aria-valuetext={shown}
          {...{ min: 0, max: duration, step: "any", onKeyDown }}
          // While a seek is under way, the slider is ahead of the picture, and is left where it is.
          value={isBusy ? undefined : elapsed / 1000}
          onInput={({ currentTarget }) =>
            playback.seek(Math.min(window.end - 3, window.start + 1000 * currentTarget.valueAsNumber))
          }
        />
      </span>
      <Button class="primary" text={isPlaying ? "Pause" : "Play"} onClick={() => playback.toggle()} />
      <Button text="−10 s" label="10 seconds back" hidden={duration < LONG_S} onClick={() => playback.skip(-10_000)} />
      <Button text="−1" label="−1 frame" onClick={() => playback.step(-1)} />
      <Button text="+1" label="+1 frame" onClick={() => playback.step(1)} />
      <Button text="+10 s" label="10 seconds on" hidden={duration < LONG_S} onClick={() => playback.skip(10_000)} />
      <Menu
        aria-label="Speed"
        choices={SPEEDS}
        value={String(speed.value)}
        labelOf={(choice) => `${choice}×`}
        onChoose={(choice) => {
          speed.value = Number(choice);
        }}
      />
      {feeds.some(({ hasSound }) => hasSound) && (
        <Button
          text="Mute"
          pressed={isMuted.value}
          onClick={() => {
            isMuted.value = !isMuted.value;
          }}
        />
      )}
      {timeline.id === undefined ? (
        <Field aria-label="Time of day" value={shown} onEnter={goTo} />
      ) : (
        <output aria-label="Time" aria-live="off">
          {shown}
        </output>
      )}
      {children}
    </div>
  );
}
