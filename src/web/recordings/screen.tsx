/** The picture of a playback on the Recordings tab, with its buttons: one camera's video, or the pair on a canvas. */
import { type Signal, useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useMemo, useRef } from "preact/hooks";
import type { StereoStatus } from "../../features/stereo/schemas";
import { useLifetime } from "../base/lifetime";
import { chosenTopics } from "../data/overlay";
import { RecordedOverlay, RecordedTopicMenu, useRecordedData } from "../data/recorded";
import { FullScreenButton, useScreenFilling } from "../page/widgets";
import { startIn, usePlace } from "../playback/place";
import { Playback } from "../playback/playback";
import type { Timeline } from "../playback/timeline";
import { Transport } from "../playback/transport";
import { CONVERTED, RecordedPair } from "../stereo/recorded";
import { defaultsFor } from "../stereo/settings";
import { useStage } from "../stereo/stage";
import { markedIn } from "./marks";

interface StageProps {
  timeline: Timeline;
  streams: string[];
  playback: Signal<Playback | undefined>;
  onTap(): void;
}

function OneCamera({ timeline, streams, playback, onTap }: StageProps): JSX.Element {
  const video = useRef<HTMLVideoElement>(null);
  useLifetime((until) => {
    playback.value = new Playback(timeline, streams, [video.current as HTMLVideoElement], startIn, until);
  }, []);
  void playback.value?.version.value;
  const { problem, time, feeds } = playback.value ?? {};
  const { videoWidth, videoHeight } = video.current ?? {};
  const shape = useRef("16 / 9");
  if (videoWidth && videoHeight) shape.current = `${videoWidth} / ${videoHeight}`;
  const isSoundAlone = time !== undefined && feeds?.[0]?.hasSound && feeds[0].frames.length === 0;
  return (
    <div
      class="stage"
      data-state={time === undefined || (isSoundAlone && !problem) ? "none" : "shown"}
      style={{ "--shape": shape.current }}
    >
      {/* biome-ignore lint/a11y/useMediaCaption: a recording has none */}
      <video ref={video} class="shown" playsInline aria-label={`What ${streams[0]} saw`} onClick={onTap} />
      <p class="alarm" role="status">
        {problem ?? (time === undefined ? "Opening the recording…" : isSoundAlone ? "It has only sound." : null)}
      </p>
    </div>
  );
}

function Pair({ timeline, streams, playback, onTap, stereo }: StageProps & { stereo: StereoStatus }): JSX.Element {
  const stage = useRef<HTMLDivElement>(null);
  const source = useSignal<RecordedPair>();
  useLifetime((until) => {
    playback.value = new Playback(
      timeline,
      streams,
      [...(stage.current as HTMLElement).querySelectorAll("video")],
      startIn,
      until,
    );
    source.value = new RecordedPair(playback.value, until);
  }, []);
  const settings = useMemo(() => defaultsFor(stereo), [stereo.flip_left, stereo.flip_right]);
  const { canvas, caption } = useStage(source.value, "separate", settings, {
    current: () => settings,
    change: () => undefined,
  });
  return (
    <div ref={stage} class="stage" data-state={caption.state} style={{ "--shape": caption.shape }}>
      <canvas ref={canvas} role="img" aria-label="The stereo pair, side by side" onClick={onTap} />
      <div aria-hidden="true">
        <video muted playsInline tabIndex={-1} />
        <video muted playsInline tabIndex={-1} />
      </div>
      <p class="alarm" role="status">
        {caption.alarm}
      </p>
    </div>
  );
}

export function Screen({
  stereo,
  ...stage
}: Omit<StageProps, "onTap"> & { stereo: StereoStatus | null | undefined }): JSX.Element {
  const frame = useRef<HTMLDivElement>(null);
  const { isFull, toggle, isBarHidden, toggleBar } = useScreenFilling(frame);
  const playback = stage.playback.value;
  const props = { ...stage, onTap: toggleBar };
  const key = stage.streams.join();
  usePlace(playback, "time");
  const loaded = useRecordedData(playback).value;
  return (
    <div ref={frame} class={isFull ? "monitor full" : "monitor"} data-bar-hidden={isBarHidden}>
      {stage.streams.length > 1 && stereo ? (
        <Pair key={key} {...props} stereo={stereo} />
      ) : (
        <OneCamera key={key} {...props} />
      )}
      {playback && chosenTopics.value.length > 0 && <RecordedOverlay playback={playback} loaded={loaded} />}
      <div class="stack bar">
        {playback && (
          <Transport playback={playback} marked={markedIn(playback)}>
            <FullScreenButton of="the recording" isFull={isFull} toggle={toggle} />
          </Transport>
        )}
        {!isFull && <RecordedTopicMenu loaded={loaded} />}
        <span class="hint">{playback?.feeds.some(({ isConverted }) => isConverted) ? CONVERTED : null}</span>
      </div>
    </div>
  );
}
