/**
 * How a video is to be shown, where RTP has no place for that: its orientation, and the shape of its pixels. Both travel
 * in the track's caps to whatever decodes or muxes it.
 */
import type { Fields } from "../codecs/codec";
import { u32 } from "../codecs/mp4-box";
import { withFields } from "./caps";

const FIELD = { orientation: "x-orientation", pixelShape: "x-pixel-shape" };
const ONE = 0x1_0000;

/** By the values of GStreamer's `image-orientation`: videoflip's direction, and a, b, c and d of an MP4's matrix. */
const ORIENTATIONS = {
  "rotate-90": { direction: "90r", matrix: [0, 1, -1, 0] },
  "rotate-180": { direction: "180", matrix: [-1, 0, 0, -1] },
  "rotate-270": { direction: "90l", matrix: [0, -1, 1, 0] },
  "flip-rotate-0": { direction: "horiz", matrix: [-1, 0, 0, 1] },
  "flip-rotate-90": { direction: "ul-lr", matrix: [0, 1, 1, 0] },
  "flip-rotate-180": { direction: "vert", matrix: [1, 0, 0, -1] },
  "flip-rotate-270": { direction: "ur-ll", matrix: [0, -1, -1, 0] },
};

/** What is left out is upright, and square. */
export interface Display {
  orientation?: keyof typeof ORIENTATIONS | undefined;
  /** As in "4/3". */
  pixelShape?: string | undefined;
}

export function displayFrom(orientation = "", pixelShape = ""): Display {
  return {
    orientation: Object.hasOwn(ORIENTATIONS, orientation) ? (orientation as Display["orientation"]) : undefined,
    pixelShape: /^[1-9]\d{0,5}\/[1-9]\d{0,5}$/.test(pixelShape) && pixelShape !== "1/1" ? pixelShape : undefined,
  };
}

export function displayOf(fields: Fields): Display {
  return displayFrom(fields.get(FIELD.orientation), fields.get(FIELD.pixelShape));
}

/** For a track's caps. */
export function withDisplay(caps: string, { orientation, pixelShape }: Display): string {
  const fields = Object.entries({ [FIELD.orientation]: orientation, [FIELD.pixelShape]: pixelShape });
  return withFields(
    caps,
    new Map(fields.flatMap(([name, value]): [string, string][] => (value ? [[name, value]] : []))),
  );
}

/** A scaler would pass the field on, to the frames that are upright. */
export function withoutOrientation(caps: string): string {
  return caps.replace(new RegExp(`, ${FIELD.orientation}=[^,]*`), "");
}

/** For the caps of frames. */
export function withPixelShape(caps: string, { pixelShape }: Display): string {
  return pixelShape
    ? `${caps.replace(/, pixel-aspect-ratio=[^,]*/, "")}, pixel-aspect-ratio=(fraction)${pixelShape}`
    : caps;
}

export function swapsSides({ orientation }: Display): boolean {
  return orientation !== undefined && ORIENTATIONS[orientation].matrix[0] === 0;
}

/** The elements that turn raw frames upright, each with its "!". */
export function turning({ orientation }: Display): string {
  return orientation ? `videoconvert ! videoflip video-direction=${ORIENTATIONS[orientation].direction} ! ` : "";
}

/** ISO 14496-12, 8.3.2. */
export function matrixOf({ orientation }: Display): Buffer {
  const [a = 0, b = 0, c = 0, d = 0] = (orientation ? ORIENTATIONS[orientation].matrix : [1, 0, 0, 1]).map(
    (factor) => (factor * ONE) >>> 0,
  );
  return u32(a, b, 0, c, d, 0, 0, 0, 0x4000_0000);
}

export function orientationOf(matrix: Buffer): Display["orientation"] {
  const all = Object.keys(ORIENTATIONS) as Display["orientation"][];
  return all.find((orientation) => matrixOf({ orientation }).equals(matrix));
}

export function orientationWarning({ orientation }: Display): string | undefined {
  return (
    orientation &&
    `its video has the orientation ${orientation}, which RTP does not carry. Browsers, renditions, snapshots and MP4 files are upright; ` +
      "RTSP, UDP and pushes of main, and Matroska or WebM files, are not"
  );
}
