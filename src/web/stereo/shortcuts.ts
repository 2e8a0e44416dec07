/** What the keys do in the stereo monitor. */
import { FLIPS } from "../../api/constants";
import type { Playback } from "../playback/playback";
import { type Flip, RANGES, type Settings, type SettingsAccess, VIEWS } from "./settings";

const ZOOM_STEP = Math.SQRT2;
/** Of what is in view, in percent. */
const PAN_STEP = 10;

interface Target extends SettingsAccess {
  playback: Playback | undefined;
  toggleFullScreen(): void;
}

interface Shortcut {
  keys: string[];
  /** How the help spells them, if not one by one. */
  shown?: string;
  does: string;
  /** `index` is that of the key that was pressed. */
  act(target: Target, index: number): void;
}

const changing =
  (changes: (settings: Settings, index: number) => Partial<Settings>): Shortcut["act"] =>
  (target, index) =>
    target.change(changes(target.current(), index));
const nextFlip = (flip: Flip): Flip => FLIPS[(FLIPS.indexOf(flip) + 1) % FLIPS.length] as Flip;
const signOf = (index: number): number => (index % 2 === 0 ? -1 : 1);

export const toggledGrid = ({ grid }: Settings): Partial<Settings> => ({ grid: grid > 0 ? 0 : 5 });
export const toggledGuides = ({ near, far }: Settings): Partial<Settings> =>
  near > 0 || far > 0 ? { near: 0, far: 0 } : { near: 1, far: 2 };

export const SHORTCUTS: Shortcut[] = [
  {
    keys: [..."12345678"],
    shown: "1 to 8",
    does: "Choose the view",
    act: changing((_, index) => ({ view: VIEWS[index] })),
  },
  {
    keys: ["c"],
    does: "Colour or grey anaglyph",
    act: changing(({ grey, view }) => ({ view: "anaglyph", grey: view === "anaglyph" ? !grey : grey })),
  },
  { keys: ["s"], does: "Swap the eyes", act: changing(({ swap }) => ({ swap: !swap })) },
  {
    keys: ["l", "r"],
    does: "Flip the left or the right camera",
    act: changing((now, index) =>
      index === 0 ? { flip_left: nextFlip(now.flip_left) } : { flip_right: nextFlip(now.flip_right) },
    ),
  },
  {
    keys: ["[", "]"],
    does: "Shift the eyes",
    act: changing(({ shift }, index) => ({ shift: shift + signOf(index) * RANGES.shift.step })),
  },
  { keys: ["g"], does: "Grid", act: changing(toggledGrid) },
  { keys: ["p"], does: "Parallax guides", act: changing(toggledGuides) },
  {
    keys: ["-", "+", "_", "="],
    shown: "− +",
    does: "Zoom out or in",
    act: changing(({ zoom }, index) => ({ zoom: Math.round(10 * zoom * ZOOM_STEP ** signOf(index)) / 10 })),
  },
  {
    keys: ["arrowleft", "arrowright", "arrowup", "arrowdown"],
    shown: "Arrows",
    does: "Move in a zoomed picture",
    act: changing(({ x, y, zoom }, index) => {
      const step = (signOf(index) * PAN_STEP) / zoom;
      return index < 2 ? { x: x + step } : { y: y + step };
    }),
  },
  { keys: ["0"], does: "No zoom and no shift", act: changing(() => ({ zoom: 1, shift: 0 })) },
  { keys: ["f"], does: "Full screen", act: (target) => target.toggleFullScreen() },
  { keys: [" ", "k"], shown: "Space K", does: "Play or pause a recording", act: ({ playback }) => playback?.toggle() },
  { keys: [",", "."], does: "A frame back or on", act: ({ playback }, index) => playback?.step(signOf(index)) },
];

const matches = ({ target }: Event, selector: string): boolean => target instanceof Element && target.matches(selector);

/** Whether the key is one that the focused element, or the page's scrolling, has a use for. */
function isTaken(event: KeyboardEvent, key: string, { current, playback }: Target): boolean {
  // The monitor's own fields hold plain numbers, so a letter or a bracket is not meant for them.
  if (matches(event, ".tools [type=text]")) return !/^[a-z[\]]$/.test(key);
  if (matches(event, "[type=text], [type=password]")) return true;
  if (key === " ") return !playback || matches(event, "button, select, summary, [type=checkbox]");
  return key.startsWith("arrow") && (current().zoom === 1 || matches(event, "input, select"));
}

function handleKey(event: KeyboardEvent, target: Target): void {
  // Many layouts have their brackets on AltGr, which Windows reports as Ctrl and Alt.
  if (event.metaKey || (event.ctrlKey && !event.altKey) || (event.altKey && !"[]".includes(event.key))) return;
  const key = event.key?.toLowerCase();
  const shortcut = SHORTCUTS.find(({ keys }) => keys.includes(key));
  if (!shortcut || isTaken(event, key, target)) return;
  event.preventDefault();
  shortcut.act(target, shortcut.keys.indexOf(key));
}

/** A control that has been used gives up the focus, so that the next key is a shortcut again. */
export function followKeys(target: Target, until: AbortSignal): void {
  const on = <Type extends keyof DocumentEventMap>(type: Type, listener: (event: DocumentEventMap[Type]) => unknown) =>
    document.addEventListener(type, listener, { signal: until });
  const leave = (event: Event, selector: string) => matches(event, selector) && (event.target as HTMLElement).blur();
  /** Whoever works a button or a menu by keyboard needs the focus to stay there. */
  let lastInput: "key" | "pointer" = "key";
  on("pointerdown", () => {
    lastInput = "pointer";
  });
  on("keydown", (event) => {
    lastInput = "key";
    handleKey(event, target);
  });
  on("keyup", (event) => ["Enter", "Escape"].includes(event.key) && leave(event, "[type=text]"));
  on("click", (event) => lastInput === "pointer" && leave(event, "button, summary"));
  on("change", (event) => lastInput === "pointer" && leave(event, "select, [type=range], [type=checkbox]"));
}
