/** What the monitor is given to show, live or from a recording. */
import type { ReadonlySignal } from "@preact/signals";
import type { Frame } from "./frames";
import { SHAPE_TOLERANCE } from "./layout";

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
  /** The label of a button for `resume`, if the source waits for that. */
  action?: string;
}

export interface Source {
  readonly scene: Scene;
  /** It changes with each new frame. */
  readonly version: ReadonlySignal<number>;
  resume?(): void;
}

export function fresh(frame: Frame | undefined): Eye | undefined {
  return frame && { frame, isStale: false };
}

export function emptyScene(alarm: string): Scene {
  return { eyes: [undefined, undefined], state: "none", label: "", alarm };
}

/** Eyes of different shapes do not line up, however well their times match. */
export function withShapesCompared(scene: Scene): Scene {
  const [left, right] = scene.eyes.map((eye) => eye?.frame.image);
  if (!left || !right || (scene.state !== "paired" && scene.state !== "approximate")) return scene;
  if (Math.abs((left.width * right.height) / (left.height * right.width) - 1) < SHAPE_TOLERANCE) return scene;
  const sizes = `the left is ${left.width}×${left.height} and the right ${right.width}×${right.height}`;
  const remark = `The eyes differ in shape, so they do not line up: ${sizes}. ${scene.remark ?? ""}`;
  return { ...scene, state: "unpaired", label: "Shapes differ", remark };
}
