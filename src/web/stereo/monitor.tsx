/** The Stereo tab: the pair on one canvas, live or from a recording, with the choices that the address keeps. */

import { type Signal, useSignal } from "@preact/signals";
import type { JSX, RefObject } from "preact";
import { useMemo, useRef } from "preact/hooks";
import type { Status } from "../../api/types";
import { skewText } from "../../api/wording";
import type { StereoStatus } from "../../features/stereo/schemas";
import { qualitiesOf } from "../base/device";
import { useLifetime } from "../base/lifetime";
import { watchVisibility } from "../base/visibility";
import { changeAddress, isEmbedded, query } from "../page/address";
import { playerStates } from "../page/players";
import { Button, FullScreenButton, useScreenFilling } from "../page/widgets";
import { startIn } from "../playback/place";
import { Playback } from "../playback/playback";
import { type Timeline, useTimeline } from "../playback/timeline";
import { Age } from "../watch/age";
import { LiveSource } from "./live";
import { Played } from "./played";
import { PhotoPair, RecordedPair } from "./recorded";
import { bounded, defaultsFor, parametersOf, readSettings, type Settings } from "./settings";
import { followKeys } from "./shortcuts";
import type { Source } from "./source";
import { useStage } from "./stage";
import { Tools, Views } from "./tools";

interface FeedsProps {
  stereo: StereoStatus;
  /** Nothing for the live pair. */
  timeline: Timeline | undefined;
  stage: RefObject<HTMLElement | null>;
  source: Signal<Source | undefined>;
}

/** Opens the source, and holds the videos that feed it, since a browser does not play a video that is nowhere. */
function Feeds({ stereo, timeline, stage, source }: FeedsProps): JSX.Element {
  const parent = useRef<HTMLDivElement>(null);
  const isPhoto = timeline?.state.value.contents?.recording?.type === "photo";
  const open = (until: AbortSignal): Source => {
    const videos = [...(parent.current as HTMLElement).querySelectorAll("video")];
    const eyes = [...new Set([stereo.left, stereo.right])];
    if (!timeline) return new LiveSource(stereo, videos, watchVisibility(stage.current as HTMLElement, until), until);
    return isPhoto
      ? new PhotoPair(timeline, eyes, until)
      : new RecordedPair(new Playback(timeline, eyes, videos, startIn, until), until);
  };
  useLifetime(
    (until) => {
      source.value = open(until);
    },
    [isPhoto],
  );
  return (
    <div ref={parent} aria-hidden="true">
      <video muted playsInline preload="auto" tabIndex={-1} />
      <video muted playsInline preload="auto" tabIndex={-1} />
    </div>
  );
}

export function StereoMonitor({ status, stereo }: { status: Status; stereo: StereoStatus }): JSX.Element {
  const frame = useRef<HTMLDivElement>(null);
  const stage = useRef<HTMLDivElement>(null);
  const source = useSignal<Source>();
  const { isFull, isBarHidden, toggleBar, toggle: toggleFullScreen } = useScreenFilling(frame);
  const id = query.value.get("recording") || undefined;
  const recording = id !== undefined || query.value.has("time");
  const timeline = useTimeline(id, recording);
  const key = JSON.stringify([{ ...stereo, skew_ms: null }, id, recording]);
  const defaults = defaultsFor(stereo);
  const { settings, problems } = useMemo(() => readSettings(query.value, defaults), [query.value, key]);
  const playback = source.value instanceof RecordedPair ? source.value.playback : undefined;

  // Several keys or moves of a finger may come before the next rendering, so these read the address itself.
  const current = (): Settings => readSettings(query.peek(), defaults).settings;
  const change = (changes: Partial<Settings>): void =>
    changeAddress({ tab: undefined, ...parametersOf(bounded({ ...current(), ...changes }), defaults) });
  const resume = (): void => source.value?.resume?.();
  useLifetime((until) => followKeys({ current, change, playback, toggleFullScreen }, until), [playback, key]);
  const { canvas, caption } = useStage(source.value, stereo.layout, settings, { current, change });

  const { state, label, alarm, remark, skewMs, action, shape } = caption;
  const eyes = status.streams.filter(({ name }) => name === stereo.left || name === stereo.right);
  const ages = eyes.flatMap(({ name }) => playerStates.value.get(name)?.age_ms ?? []);
  const qualities = recording ? [] : [...new Set(eyes.flatMap(qualitiesOf))];
  const isLive = state === "paired" && !recording && label !== "Snapshots";
  return (
    <section id="stereo" aria-label="Stereo monitor">
      <div ref={frame} class={isFull || isEmbedded ? "monitor full" : "monitor"} data-bar-hidden={isBarHidden}>
        <div ref={stage} class="stage" data-zoomed={settings.zoom > 1} data-state={state} style={{ "--shape": shape }}>
          <canvas
            ref={canvas}
            role="img"
            tabIndex={0}
            aria-label={`The stereo pair, in the view ${settings.view}`}
            onClick={toggleBar}
            onDblClick={toggleFullScreen}
          />
          <Feeds key={key} stereo={stereo} timeline={timeline} stage={stage} source={source} />
          <p class="alarm" role="status">
            {alarm}
          </p>
          {action && <Button class="again primary" text={action} label={`${action} the pair`} onClick={resume} />}
        </div>
        <div class="stack bar">
          <div class="row caption">
            <span class={isLive ? "badge live" : "badge"} data-pairing={state}>
              {label}
            </span>
            {isLive && <Age ms={ages.length > 0 ? Math.max(...ages) : null} />}
            <span class="skew">{skewMs !== undefined && `Skew ${skewText(skewMs)}`}</span>
            <FullScreenButton of="the pair" isFull={isFull} toggle={toggleFullScreen} />
            <p class="hint">{[...problems, remark ?? ""].join(" ").trim()}</p>
          </div>
          {timeline && <Played timeline={timeline} playback={playback} />}
          {!isEmbedded && <Views settings={settings} change={change} />}
        </div>
      </div>
      {!isEmbedded && (
        <Tools settings={settings} change={change} qualities={qualities} isPacked={stereo.layout !== "separate"} />
      )}
    </section>
  );
}
