/** The arrow keys and a gamepad, as one set of axes and buttons in the layout of a standard gamepad. */

/** The axis, and the direction on it. Up is negative, as on a stick. */
const ARROWS = new Map<string, [axis: number, value: number]>([
  ["ArrowLeft", [0, -1]],
  ["ArrowRight", [0, 1]],
  ["ArrowUp", [1, -1]],
  ["ArrowDown", [1, 1]],
]);

const CENTRE = 0.1;

export interface Inputs {
  axes: number[];
  buttons: number[];
}

const rounded = (value: number): number => Math.round(1000 * value) / 1000;

/** Returns the function that reads them. `onKey` hears of each change of the keys. */
export function watchInputs(until: AbortSignal, onKey: () => void): () => Inputs {
  const pressed = new Set<string>();
  const onDown = (event: KeyboardEvent): void => {
    // A field or a slider keeps its own arrows.
    if (!ARROWS.has(event.key) || (event.target as Element).matches?.("input:not([type=checkbox]), select")) return;
    event.preventDefault();
    // A key that was held before control was taken does not count.
    if (event.repeat) return;
    pressed.add(event.key);
    onKey();
  };
  const onUp = ({ key }: KeyboardEvent): void => {
    // macOS tells of no key that is let go while Command is held.
    if (key === "Meta") pressed.clear();
    if (pressed.delete(key) || key === "Meta") onKey();
  };
  addEventListener("keydown", onDown, { signal: until });
  addEventListener("keyup", onUp, { signal: until, capture: true });
  // A menu of the browser's own swallows the key's release.
  addEventListener("contextmenu", () => pressed.clear(), { signal: until, capture: true });
  const centred = new Set<string>();
  // A pedal or a throttle rests at its end, so an axis of an unknown pad counts only once it has been in the middle.
  const axesOf = ({ id, mapping, axes }: Gamepad): number[] =>
    axes.map((value, axis) => {
      if (mapping !== "" || Math.abs(value) < CENTRE) centred.add(`${axis} ${id}`);
      return centred.has(`${axis} ${id}`) ? rounded(value) : 0;
    });
  return () => {
    // Some browsers have gamepads only on a secure page.
    const pad = navigator.getGamepads?.().find((each) => each?.connected);
    const axes = pad && pad.axes.length >= 2 ? axesOf(pad) : [0, 0];
    if (pressed.size > 0) axes.fill(0, 0, 2);
    for (const [key, [axis, value]] of ARROWS) if (pressed.has(key)) axes[axis] = (axes[axis] as number) + value;
    return { axes, buttons: pad?.buttons.map(({ value }) => rounded(value)) ?? [] };
  };
}
