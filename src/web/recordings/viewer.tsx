/** What is open on the Recordings tab: a recording, or a moment of all the footage. The address says which. */
import type { Signal } from "@preact/signals";
import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Recording } from "../../features/recording/schemas";
import type { StereoStatus } from "../../features/stereo/schemas";
import { device } from "../page/account";
import { addressWith, changeAddress, followLink, NO_PLACE, query } from "../page/address";
import { Alert, Button } from "../page/widgets";
import { chosenMoment, momentsOf, PhotoSteps } from "../playback/photos";
import { timeIn } from "../playback/place";
import type { Playback } from "../playback/playback";
import type { Timeline } from "../playback/timeline";
import { playByKey } from "../playback/transport";
import { FileLinks, Files } from "./files";
import { Marks } from "./marks";
import { Screen } from "./screen";
import { titleOf } from "./title";

/** No stream's name has a plus sign. */
const PAIR = "+pair";

function Photos({ recording }: { recording: Recording }): JSX.Element {
  const moments = momentsOf(recording);
  const files = moments[chosenMoment(moments) - 1] ?? [];
  return (
    <>
      <div class="photos">
        {files.map(({ stream, url }) => (
          <img key={stream} src={device.value.urlOf(url)} alt={`What ${stream} saw`} />
        ))}
      </div>
      <PhotoSteps moments={moments} />
      <FileLinks
        files={[...files, ...recording.data_files.map((file) => ({ ...file, stream: "Table of photos" }))]}
        hasSizes
      />
    </>
  );
}

/** The choices of what to look at, and the streams of the one that the address has chosen. */
export function camerasOf(
  names: string[],
  stereo: StereoStatus | null | undefined,
): { choices: string[]; chosen: string; streams: string[] } {
  const eyes = stereo && stereo.left !== stereo.right ? [stereo.left, stereo.right] : [];
  const hasPair = eyes.length > 0 && eyes.every((eye) => names.includes(eye));
  const choices = [...(hasPair ? [PAIR] : []), ...names];
  const chosen = choices.find((each) => each === query.value.get("camera")) ?? choices[0] ?? "";
  return { choices, chosen, streams: chosen === PAIR ? eyes : names.filter((name) => name === chosen) };
}

export function Cameras({ choices, chosen }: ReturnType<typeof camerasOf>): JSX.Element {
  const choose = (camera: string): void => changeAddress({ camera: camera === choices[0] ? undefined : camera });
  return (
    <fieldset class="row" aria-label="Camera" hidden={choices.length < 2}>
      {choices.map((camera) => (
        <Button
          key={camera}
          text={camera === PAIR ? "Pair" : camera}
          pressed={camera === chosen}
          onClick={() => choose(camera)}
        />
      ))}
    </fieldset>
  );
}

interface ViewerProps {
  timeline: Timeline;
  stereo: StereoStatus | null | undefined;
  playback: Signal<Playback | undefined>;
}

export function Viewer({ timeline, stereo, playback }: ViewerProps): JSX.Element {
  const section = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    section.current?.focus({ preventScroll: true });
    section.current?.scrollIntoView({ block: "start" });
    return () => {
      playback.value = undefined;
    };
  }, []);
  const { contents, failure } = timeline.state.value;
  const recording = contents?.recording;
  const names = [
    ...new Set([...(recording?.state === "recording" ? recording.streams : []), ...(contents?.spans.keys() ?? [])]),
  ];
  const cameras = camerasOf(names, stereo);
  const held = recording?.type === "photo" ? recording.streams : names;
  const hasEyes = stereo && [stereo.left, stereo.right].every((eye) => held.includes(eye));
  const title = timeline.id === undefined ? "Footage" : recording ? titleOf(recording) : "Recording";
  const day = timeline.id === undefined && timeIn("time");
  const date = day
    ? new Date(day).toLocaleDateString([], { dateStyle: "full" })
    : recording && new Date(recording.started).toLocaleString();
  const isVideo = contents && recording?.type !== "photo";
  return (
    <section
      ref={section}
      class="card viewer"
      aria-label="Player"
      tabIndex={-1}
      onKeyDown={(event) => playback.value && playByKey(event, playback.value)}
    >
      <div class="row">
        <h2>{title}</h2>
        <span class="facts">{date}</span>
        {hasEyes && (
          <a class="button" href={addressWith({ tab: "stereo" })} onClick={followLink}>
            Open in stereo
          </a>
        )}
        <a class="button" href={addressWith(NO_PLACE)} onClick={followLink}>
          Close
        </a>
      </div>
      <Alert text={!contents && failure ? `This recording cannot be shown: ${failure.message}.` : ""} />
      {recording?.type === "photo" && <Photos recording={recording} />}
      {isVideo && <Cameras {...cameras} />}
      {isVideo && names.length === 0 && <p class="facts">It has no footage.</p>}
      {isVideo && names.length > 0 && (
        <Screen timeline={timeline} streams={cameras.streams} stereo={stereo} playback={playback} />
      )}
      {isVideo && playback.value && <Marks playback={playback.value} streams={cameras.streams} />}
      <p class="error">{recording?.error}</p>
      {isVideo && recording && <Files recording={recording} />}
    </section>
  );
}
