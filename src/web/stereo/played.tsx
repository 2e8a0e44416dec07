import type { JSX } from "preact";
import { addressOf, followLink } from "../page/address";
import { momentsOf, PhotoSteps } from "../playback/photos";
import { usePlace } from "../playback/place";
import type { Playback } from "../playback/playback";
import type { Timeline } from "../playback/timeline";
import { Transport } from "../playback/transport";
import { titleOf } from "../recordings/title";

/** The monitor's part for a recording. Photos have no playback. */
export function Played({ timeline, playback }: { timeline: Timeline; playback: Playback | undefined }): JSX.Element {
  const recording = timeline.state.value.contents?.recording;
  usePlace(playback, timeline.id === undefined ? "time" : "at");
  return (
    <>
      <div class="row played">
        <strong>{timeline.id === undefined ? "Footage" : recording && titleOf(recording)}</strong>
        <a class="button" href={addressOf("stereo")} onClick={followLink}>
          Back to live
        </a>
      </div>
      {playback && <Transport playback={playback} />}
      {recording?.type === "photo" && <PhotoSteps moments={momentsOf(recording)} />}
    </>
  );
}
