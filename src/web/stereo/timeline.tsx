import type { JSX } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { clockText } from "../../api/wording";
import { addressWith, changeAddress, followLink } from "../page/address";
import { Button } from "../page/widgets";
import { titleOf } from "../recordings/row";
import type { Playback } from "./playback";

const preciseText = (seconds: number): string => `${clockText(seconds)}${(seconds % 1).toFixed(3).slice(1)}`;

/** The buttons and the slider of a recording that is played in the monitor. The address keeps a paused position. */
export function Timeline({ playback }: { playback: Playback }): JSX.Element {
  void playback.version.value;
  const { recording, duration, position, isPlaying, isBusy } = playback;
  const at = !isPlaying && !isBusy && duration > 0 ? position.toFixed(3) : undefined;
  useLayoutEffect(() => {
    if (at && !playback.isClosed) changeAddress({ at });
  }, [at]);
  return (
    <div class="row transport" aria-busy={isBusy}>
      <strong>{recording && titleOf(recording)}</strong>
      <a class="button" href={addressWith({ recording: undefined, at: undefined })} onClick={followLink}>
        Back to live
      </a>
      <div class="row moving" hidden={duration === 0}>
        <Button class="primary" text={isPlaying ? "Pause" : "Play"} onClick={() => playback.toggle()} />
        <Button text="−1" label="−1 frame" onClick={() => playback.step(-1)} />
        <Button text="+1" label="+1 frame" onClick={() => playback.step(1)} />
        <input
          type="range"
          aria-label="Position"
          aria-valuetext={clockText(position)}
          {...{ min: 0, max: duration, step: "any" }}
          // While a seek is under way, the slider is ahead of the picture, and is left where it is.
          value={isBusy ? undefined : position}
          onInput={({ currentTarget }) => playback.seek(currentTarget.valueAsNumber)}
        />
        <output aria-label="Time" aria-live="off">
          {preciseText(Math.round(1000 * position) / 1000)} / {clockText(duration)}
        </output>
      </div>
    </div>
  );
}
