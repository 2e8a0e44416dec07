/** Taking control from a picture, and sending the arrow keys or a gamepad for as long as it is held. */
import type { JSX, RefObject } from "preact";
import { useState } from "preact/hooks";
import { CONTROL } from "../../api/data";
import { every, onAbort, useLifetime } from "../base/lifetime";
import { Button } from "../page/widgets";
import type { ControlDetail } from "../player/data-link";
import type { PlayerElement } from "../player/element";
import { watchInputs } from "./inputs";

const TOPIC = "gamepad";
/** Several in a row can be lost before the device takes it for silence. */
const INTERVAL_MS = 33;
const ASK_TIMEOUT_MS = 3000;
/** An error is shown for this long after the device has last told of it. */
const ERROR_MS = 3000;

type State = { kind: "off"; note: string } | { kind: "asking" } | { kind: "driving"; note: string };

/** `change` hears of each new state. After "off" the caller is to end it. */
function drive(player: PlayerElement, change: (state: State) => void, until: AbortSignal): void {
  const askedAt = performance.now();
  let phase: "asking" | "driving" | "over" = "asking";
  let trouble = { text: "", until: 0 };
  const stop = (note: string): void => {
    phase = "over";
    change({ kind: "off", note });
  };
  const tick = (): void => {
    const now = performance.now();
    if (phase === "asking" && now > askedAt + ASK_TIMEOUT_MS)
      stop(`Control was not given: ${trouble.text || "the device has not answered"}.`);
    // The request may get lost, like any command.
    else if (phase === "asking") player.send(CONTROL, "take");
    else if (phase === "driving") {
      if (!player.send(TOPIC, read())) trouble = { text: "no command can be sent", until: now + ERROR_MS };
      change({ kind: "driving", note: now < trouble.until ? `Trouble: ${trouble.text}.` : "" });
    }
  };
  const read = watchInputs(until, tick);
  const onControl = (event: Event): void => {
    const { state, yours, error } = (event as CustomEvent<ControlDetail>).detail;
    if (error) trouble = { text: error.message, until: performance.now() + ERROR_MS };
    else if (phase === "asking" && yours) phase = "driving";
    else if (phase !== "driving") return;
    else if (state === "lost")
      trouble = { text: "the device heard nothing for a moment", until: performance.now() + ERROR_MS };
    else if (state === "taken" && !yours) stop("Another operator has taken over.");
  };
  const options = { signal: until };
  const leave = (): void => stop("Control was released, since the page lost the focus.");
  player.addEventListener("control", onControl, options);
  addEventListener("blur", leave, options);
  document.addEventListener("visibilitychange", leave, options);
  window.addEventListener("keydown", ({ key }) => key === "Escape" && stop(""), options);
  onAbort(until, () => player.send(CONTROL, "release"));
  every(INTERVAL_MS, until, tick);
  tick();
}

interface DrivingProps {
  figure: RefObject<HTMLElement | null>;
  /** Nobody should steer by a picture that stands still. */
  isLive: boolean;
  /** By another link than this picture's. */
  isControlled: boolean;
}

export function Driving({ figure, isLive, isControlled }: DrivingProps): JSX.Element {
  const [state, setState] = useState<State>({ kind: "off", note: "" });
  const isOn = state.kind !== "off";
  const change = (next: State): void => setState((now) => (JSON.stringify(now) === JSON.stringify(next) ? now : next));
  useLifetime(
    (until) => {
      const player = figure.current?.querySelector<PlayerElement>("ros3d-player");
      if (isOn && isLive && player) drive(player, change, until);
      else if (isOn) change({ kind: "off", note: "Control was released, since the picture is not live." });
    },
    [isOn, isLive],
  );
  const hint = "Steer by arrow keys or a gamepad.";
  const note = state.kind === "asking" ? "Asking for control…" : state.note || (isOn ? hint : "");
  return (
    <>
      <span class="driving" role="status" data-state={state.kind}>
        {note || null}
      </span>
      <Button
        text={isOn ? "Release" : isControlled ? "Take over" : "Take control"}
        disabled={!isOn && !isLive}
        onClick={() => change(isOn ? { kind: "off", note: "" } : { kind: "asking" })}
      />
    </>
  );
}
