import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { AUTO_RENDITION } from "../../api/constants";
import type { StreamStatus } from "../../api/types";
import { isStoppedInput } from "../../api/wording";
import { qualitiesOf } from "../base/device";
import { device, token } from "../page/account";
import { chooseQuality, chosenQuality, delay, isEmbedded } from "../page/address";
import { notePlayerState } from "../page/players";
import { Button, FullScreenButton, QualityMenu, useFullScreen } from "../page/widgets";
import type { StateDetail } from "../player/state";

const BADGES: Partial<Record<StateDetail["state"], string>> = {
  live: "Live",
  frozen: "Frozen",
  snapshots: "Snapshots",
  paused: "Paused",
};

/** A reload of the config may have taken the chosen rendition away. */
export function qualityOf(stream: StreamStatus): string {
  const chosen = chosenQuality(stream.name);
  return qualitiesOf(stream).includes(chosen) ? chosen : AUTO_RENDITION;
}

/** One stream's tile: a `<ros3d-player>` with a caption and buttons. */
export function Picture({ stream }: { stream: StreamStatus }): JSX.Element {
  const { name } = stream;
  const figure = useRef<HTMLElement>(null);
  const isFull = useFullScreen(figure);
  const isClosed = useSignal(false);
  const isMuted = useSignal(true);
  const latest = useSignal<StateDetail>();
  const detail = isClosed.value ? undefined : latest.value;
  const video = (): (HTMLVideoElement & { webkitEnterFullscreen?(): void }) | null | undefined =>
    figure.current?.querySelector("video");
  useLayoutEffect(() => () => notePlayerState(name, undefined), [isClosed.value]);

  const onState = (event: CustomEvent<StateDetail>): void => {
    const wasIdle = (latest.value?.state ?? "idle") === "idle";
    latest.value = event.detail;
    // While this player is idle, the stereo monitor may be playing the stream.
    if (!wasIdle || event.detail.state !== "idle" || isEmbedded) notePlayerState(name, event.detail);
  };
  const toggleAudio = (): void => {
    const element = video();
    if (element) element.muted = !element.muted;
    noteMuted();
  };
  const noteMuted = (): void => {
    isMuted.value = video()?.muted ?? true;
  };
  const toggleFullScreen = (): void => {
    if (isFull) void document.exitFullscreen();
    else if (document.fullscreenEnabled) void figure.current?.requestFullscreen();
    // An iPhone shows nothing but a video full screen.
    else video()?.webkitEnterFullscreen?.();
  };
  const toggleClosed = (): void => {
    isClosed.value = !isClosed.value;
    isMuted.value = true;
  };

  const isPartlyFrozen = detail?.state === "live" && stream.warnings.some(isStoppedInput);
  const badge = isPartlyFrozen ? "Partly frozen" : detail && BADGES[detail.state];
  const settings = { device: device.value.root, token: token.value, stream: name, rendition: qualityOf(stream) };
  return (
    <figure ref={figure} class="picture" data-showing={detail?.state} onVolumeChangeCapture={noteMuted}>
      {isClosed.value ? (
        <p class="closed">Closed. This page does not receive it.</p>
      ) : (
        <ros3d-player {...settings} delay={delay.value} onstate={onState} onDblClick={toggleFullScreen} />
      )}
      {!isEmbedded && (
        <Button
          text={isClosed.value ? "Watch" : "×"}
          aria-label={isFull ? "Leave full screen" : `${isClosed.value ? "Watch" : "Close"} ${name}`}
          onClick={isFull ? toggleFullScreen : toggleClosed}
        />
      )}
      <figcaption>
        {!isEmbedded && <strong>{name}</strong>}
        {badge && (
          <span class={badge === "Live" ? "badge live" : "badge"} title={detail?.fallback_reason ?? undefined}>
            {badge}
          </span>
        )}
        <div>
          <QualityMenu
            of={name}
            choices={qualitiesOf(stream)}
            value={settings.rendition}
            onChoose={(chosen) => chooseQuality(name, chosen)}
          />
          {detail?.has_audio && (
            <Button
              text={isMuted.value ? "Audio off" : "Audio on"}
              aria-label={`Audio of ${name}`}
              aria-pressed={!isMuted.value}
              onClick={toggleAudio}
            />
          )}
          {!isClosed.value && <FullScreenButton of={name} isFull={isFull} onClick={toggleFullScreen} />}
        </div>
      </figcaption>
    </figure>
  );
}
