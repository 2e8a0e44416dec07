/** The small parts that several tabs use. */
import type { ButtonHTMLAttributes, ComponentChildren, JSX, RefObject } from "preact";
import { useErrorBoundary, useLayoutEffect, useRef, useState } from "preact/hooks";
import { AUTO_RENDITION, MAIN_RENDITION } from "../../api/constants";
import { failureOf } from "../base/device";
import { every, sleep, useLifetime } from "../base/lifetime";

const REDRAW_MS = 3000;
const ERROR_SHOWN_MS = 20_000;
const QUALITY_LABELS = new Map([
  [AUTO_RENDITION, "Auto"],
  [MAIN_RENDITION, "Original"],
]);

export const titleCase = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("-", " ");

type ButtonProps = ButtonHTMLAttributes & { text: string; label?: string; pressed?: boolean };

/** `label` is what a screen reader says in the place of `text`. */
export function Button({ text, label, pressed, ...attributes }: ButtonProps): JSX.Element {
  return (
    <button type="button" aria-label={label} aria-pressed={pressed} {...attributes}>
      {text}
    </button>
  );
}

/** It is in the page even when empty, since a screen reader announces only changes to an alert. */
export function Alert({ text, ...attributes }: { text: string; id?: string; class?: string }): JSX.Element {
  return (
    <p class="error" role="alert" {...attributes}>
      {text || null}
    </p>
  );
}

interface MenuProps {
  id?: string;
  "aria-label"?: string;
  choices: readonly string[];
  value: string;
  labelOf?(choice: string): string;
  onChoose(choice: string): void;
}

export function Menu({ choices, labelOf = String, onChoose, ...attributes }: MenuProps): JSX.Element {
  return (
    <select {...attributes} onChange={({ currentTarget }) => onChoose(currentTarget.value)}>
      {choices.map((choice) => (
        <option key={choice} value={choice}>
          {labelOf(choice)}
        </option>
      ))}
    </select>
  );
}

/** There is no menu where no rendition is configured. */
export function QualityMenu({ of, ...menu }: { of: string } & MenuProps): JSX.Element | null {
  if (menu.choices.length <= QUALITY_LABELS.size) return null;
  return <Menu aria-label={`Quality of ${of}`} labelOf={(name) => QUALITY_LABELS.get(name) ?? name} {...menu} />;
}

/** Shows a fault in drawing `children` as what it is, leaves the rest of the page running, and tries again. */
export function Boundary({ children }: { children: ComponentChildren }): ComponentChildren {
  const [error, redraw] = useErrorBoundary((thrown) => reportError(thrown));
  useLifetime((until) => error && every(REDRAW_MS, until, redraw), [error]);
  if (!error) return children;
  return <Alert class="card problem" text={`A part of this page could not be drawn: ${failureOf(error).message}`} />;
}

/** Whether the element is shown full screen. */
export function useFullScreen(element: RefObject<HTMLElement | null>): boolean {
  const [isFull, setFull] = useState(false);
  const check = (): void => setFull(document.fullscreenElement === element.current);
  useLifetime((signal) => document.addEventListener("fullscreenchange", check, { signal }), []);
  return isFull;
}

/** For a picture with a bar of buttons. An iPhone shows nothing but a video full screen, so there it only fills the window. */
export function useScreenFilling(element: RefObject<HTMLElement | null>) {
  const [isFilling, setFilling] = useState(false);
  /** A touch screen cannot point at the bar of a full screen, so a tap on the picture hides and shows it. */
  const [isBarHidden, hideBar] = useState(false);
  const toggle = (): void => {
    hideBar(false);
    if (document.fullscreenElement) void document.exitFullscreen();
    else if (document.fullscreenEnabled) void element.current?.requestFullscreen();
    else setFilling((was) => !was);
  };
  return { isFull: useFullScreen(element) || isFilling, toggle, isBarHidden, toggleBar: () => hideBar(!isBarHidden) };
}

/**
 * `run` does what the user has asked of the device, one thing at a time, and then `reload`. `error` is why the last
 * request failed. It goes when the `circumstances` change, or else after a while.
 */
export function useRequest(reload: () => Promise<unknown>, circumstances?: string) {
  const [state, setState] = useState({ isBusy: false, error: "" });
  const running = useRef(false);
  const clear = (): void => setState((now) => (now.error ? { ...now, error: "" } : now));
  useLayoutEffect(clear, [circumstances]);
  useLifetime((until) => state.error && every(ERROR_SHOWN_MS, until, clear), [state]);
  const run = async (request: () => Promise<unknown>): Promise<void> => {
    if (running.current) return;
    running.current = true;
    setState({ isBusy: true, error: "" });
    const failure = await request().then(() => undefined, failureOf);
    await reload();
    running.current = false;
    // After the rendering of what the reload has found.
    await sleep(0);
    setState({ isBusy: running.current, error: failure?.message ?? "" });
  };
  return { ...state, run };
}

export function FullScreenButton({ of, isFull, toggle }: { of: string; isFull: boolean; toggle(): void }): JSX.Element {
  if (isFull) return <Button text="Exit full screen" onClick={toggle} />;
  return <Button text="Full screen" label={`Show ${of} full screen`} onClick={toggle} />;
}
