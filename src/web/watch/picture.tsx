import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import { AUTO_RENDITION } from "../../api/constants";
import type { Permissions, Status, StreamStatus } from "../../api/types";
import { isStoppedInput } from "../../api/wording";
import { qualitiesOf } from "../base/device";
import { Driving } from "../data/driving";
import { Overlay, type Reading } from "../data/overlay";
import { device, token } from "../page/account";
import { chooseQuality, chosenQuality, delay, isEmbedded } from "../page/address";
import { notePlayerState } from "../page/players";
import { Button, FullScreenButton, QualityMenu, titleCase, useFullScreen } from "../page/widgets";
import type { ControlDetail } from "../player/data-link";
import type { FrameDetail, StateDetail } from "../player/state";
import { Age } from "./age";

const BADGED_STATES = ["live", "frozen", "snapshots", "paused"];

/** A reload of the config may have taken the chosen rendition away. */
export function qualityOf(stream: StreamStatus): string {
  const chosen = chosenQuality(stream.name);
  return qualitiesOf(stream).includes(chosen) ? chosen : AUTO_RENDITION;
}

/** One stream's tile: a `<ros3d-player>` with a caption and buttons. */
export function Picture(props: { stream: StreamStatus; status: Status; permissions: Permissions }): JSX.Element {
  const { stream, status, permissions } = props;
  const { name } = stream;
  const figure = useRef<HTMLElement>(null);
  const isFull = useFullScreen(figure);
  const [isClosed, setClosed] = useState(false);
  const [latest, setLatest] = useState<StateDetail>();
  const [isAudible, setAudible] = useState(false);
  const detail = isClosed ? undefined : latest;
  const video = () => figure.current?.querySelector<HTMLVideoElement & { webkitEnterFullscreen?(): void }>("video");
  const noteVolume = (): void => setAudible(video()?.muted === false);
  const onState = (event: CustomEvent<StateDetail>): void => {
    setLatest(event.detail);
    noteVolume();
    notePlayerState(name, event.detail);
  };
  const [isControlled, setControlled] = useState(false);
  const onControl = ({ detail: { state, yours } }: CustomEvent<ControlDetail>): void =>
    setControlled(state === "taken" && !yours);
  const frame = useSignal<FrameDetail>();
  const onFrame = (event: CustomEvent<FrameDetail>): void => {
    frame.value = event.detail;
  };
  const readingOf = (topic: string): Reading | undefined => {
    const { data = {}, data_age_ms = {} } = frame.value ?? {};
    return Object.hasOwn(data, topic) ? { data: data[topic], ageMs: data_age_ms[topic] ?? 0 } : undefined;
  };
  const toggleAudio = (): void => {
    const element = video();
    if (element) element.muted = !element.muted;
    noteVolume();
  };
  const toggleFullScreen = (): void => {
    if (isFull) void document.exitFullscreen();
    else if (document.fullscreenEnabled) void figure.current?.requestFullscreen();
    // An iPhone shows nothing but a video full screen.
    else video()?.webkitEnterFullscreen?.();
  };

  const isPartlyFrozen = detail?.state === "live" && stream.warnings.some(isStoppedInput);
  const badge = isPartlyFrozen
    ? "Partly frozen"
    : detail && BADGED_STATES.includes(detail.state) && titleCase(detail.state);
  const isMoving = detail?.state === "live" || detail?.state === "snapshots";
  // Another site's page may lie over an embedded one.
  const mayDrive = status.data?.takes_commands && permissions.operate === "yes" && !isEmbedded;
  const audio = isAudible ? "Audio on" : "Audio off";
  const choose = (rendition: string): void => chooseQuality(name, rendition);
  const settings = { device: device.value.root, token: token.value, stream: name, rendition: qualityOf(stream) };
  return (
    <figure ref={figure} class="picture" data-showing={detail?.state} onVolumeChangeCapture={noteVolume}>
      {isClosed ? (
        <p class="closed">Closed. This page does not receive it.</p>
      ) : (
        <ros3d-player
          {...settings}
          delay={delay.value}
          onstate={onState}
          onframe={onFrame}
          oncontrol={onControl}
          onDblClick={toggleFullScreen}
        />
      )}
      {status.data && isMoving && <Overlay readingOf={readingOf} />}
      {!isEmbedded && (
        <Button
          text={isClosed ? "Watch" : "×"}
          label={isFull ? "Leave full screen" : `${isClosed ? "Watch" : "Close"} ${name}`}
          onClick={isFull ? toggleFullScreen : () => setClosed(!isClosed)}
        />
      )}
      <figcaption class="row">
        {!isEmbedded && <strong>{name}</strong>}
        {badge && (
          <span class={badge === "Live" ? "badge live" : "badge"} title={detail?.fallback_reason ?? undefined}>
            {badge}
          </span>
        )}
        {detail?.state === "live" && <Age ms={detail.age_ms} />}
        <div class="row">
          {mayDrive && (
            <Driving
              figure={figure}
              isLive={detail?.state === "live"}
              isControlled={isControlled && !!status.data?.controlled}
            />
          )}
          <QualityMenu of={name} choices={qualitiesOf(stream)} value={settings.rendition} onChoose={choose} />
          {detail?.has_audio && (
            <Button text={audio} label={`Audio of ${name}`} pressed={isAudible} onClick={toggleAudio} />
          )}
          {!isClosed && <FullScreenButton of={name} isFull={isFull} toggle={toggleFullScreen} />}
        </div>
      </figcaption>
    </figure>
  );
}
