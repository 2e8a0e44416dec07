/** The stereo monitor's choices, and how an address spells them. */
import { AUTO_RENDITION, FLIPS } from "../../api/constants";
import type { StereoStatus } from "../../features/stereo/schemas";

export const VIEWS = [
  "left",
  "right",
  "side-by-side",
  "anaglyph",
  "difference",
  "blend",
  "checkerboard",
  "interlaced",
] as const;

export type View = (typeof VIEWS)[number];
export type Flip = (typeof FLIPS)[number];

/** The keys are those of the address. */
export interface Settings {
  view: View;
  grey: boolean;
  swap: boolean;
  /** Each eye of a packed picture is squeezed to half its size, and has to be stretched again. */
  stretch: boolean;
  flip_left: Flip;
  flip_right: Flip;
  /** These four are percent of an eye's width. A grid or a guide of 0 is off. */
  shift: number;
  grid: number;
  near: number;
  far: number;
  zoom: number;
  /** How far the middle of the view lies from that of the picture, in percent of its width and height. */
  x: number;
  y: number;
  rendition: string;
}

export interface SettingsAccess {
  current(): Settings;
  change(changes: Partial<Settings>): void;
}

export const RANGES = {
  shift: { min: -20, max: 20, step: 0.1 },
  grid: { min: 0, max: 50, step: 0.5 },
  near: { min: 0, max: 20, step: 0.1 },
  far: { min: 0, max: 20, step: 0.1 },
  zoom: { min: 1, max: 16, step: 0.1 },
} as const;

export function defaultsFor({ flip_left, flip_right }: Pick<StereoStatus, "flip_left" | "flip_right">): Settings {
  const switches = { grey: false, swap: false, stretch: false };
  const numbers = { shift: 0, grid: 0, near: 0, far: 0, zoom: 1, x: 0, y: 0 };
  return { view: "side-by-side", ...switches, flip_left, flip_right, ...numbers, rendition: AUTO_RENDITION };
}

export function clamp(value: number, min: number, max: number): number {
  return Math.min(max, Math.max(min, value));
}

/** With each number in its range and fit for an address, and the view inside the picture. */
export function bounded(settings: Settings): Settings {
  const tidy = (value: number, min: number, max: number): number => Math.round(100 * clamp(value, min, max)) / 100 || 0;
  const result = { ...settings };
  for (const key of Object.keys(RANGES) as (keyof typeof RANGES)[]) {
    result[key] = tidy(settings[key], RANGES[key].min, RANGES[key].max);
  }
  const room = 50 * (1 - 1 / result.zoom);
  return { ...result, x: tidy(settings.x, -room, room), y: tidy(settings.y, -room, room) };
}

const CHOICES: Partial<Record<keyof Settings, readonly string[]>> = {
  view: VIEWS,
  flip_left: FLIPS,
  flip_right: FLIPS,
  grey: ["0", "1"],
  swap: ["0", "1"],
  stretch: ["0", "1"],
};

/** A value that makes no sense gives way to the default, and is among the `problems`. */
export function readSettings(query: URLSearchParams, defaults: Settings): { settings: Settings; problems: string[] } {
  const problems: string[] = [];
  const entries = Object.entries(defaults).map(([key, standard]) => {
    const text = query.get(key);
    if (!text) return [key, standard];
    const choices = CHOICES[key as keyof Settings];
    const isNumber = typeof standard === "number";
    if (isNumber ? Number.isFinite(Number(text)) : (choices?.includes(text) ?? true)) {
      return [key, isNumber ? Number(text) : typeof standard === "boolean" ? text === "1" : text];
    }
    problems.push(
      `The address has ${key}=${text.slice(0, 40)}, which is not ${choices ? `one of ${choices.join(", ")}` : "a number"}.`,
    );
    return [key, standard];
  });
  return { settings: bounded(Object.fromEntries(entries)), problems };
}

/** What is at its default is undefined, but for the view, which is what makes an address the monitor's. */
export function parametersOf(settings: Settings, defaults: Settings): Record<string, string | undefined> {
  return Object.fromEntries(
    Object.entries(settings).map(([key, value]) => {
      const isDefault = key !== "view" && value === defaults[key as keyof Settings];
      return [key, isDefault ? undefined : String(typeof value === "boolean" ? Number(value) : value)];
    }),
  );
}
