/** What the monitor is given to show, live or from a recording. */
import type { Frame } from "./frames";

export interface Eye {
  frame: Frame;
  /** It is the last frame of an eye that has stopped. */
  isStale: boolean;
}

export interface Scene {
  /** The left camera's and the right one's. A packed picture is both. */
  eyes: [Eye | undefined, Eye | undefined];
  /** `approximate` and `paired` are what a viewer may rely on. */
  state: "paired" | "approximate" | "unpaired" | "stale" | "none";
  /** A word or two for the state. */
  label: string;
  /** What is wrong with the picture, which is written over it. */
  alarm?: string;
  /** What is worth knowing about it. */
  remark?: string;
  /** How long after the left camera the right one captures. */
  skewMs?: number;
}

export interface Source {
  readonly scene: Scene;
  close(): void;
}

export const EYE_NAMES = ["Left", "Right"] as const;

export function fresh(frame: Frame | undefined): Eye | undefined {
  return frame && { frame, isStale: false };
}

export function emptyScene(alarm: string): Scene {
  return { eyes: [undefined, undefined], state: "none", label: "", alarm };
}
