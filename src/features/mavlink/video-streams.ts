/** A stream's encodings, as the video streams of its camera. */

import { MAIN_RENDITION } from "../../api/constants";
import type { Rendition } from "../../core/streams/rendition";
import { isMain } from "../../core/streams/selection";
import type { Stream } from "../../core/streams/stream";
import { codecNamed } from "../../media/codecs";
import { BARE_MPEG_TS } from "../../media/codecs/mpeg-ts";
import { type Shape, shapeOf, sourceShapeOf } from "../../media/pipeline/shape";
import { MAX_NAME_LENGTH } from "./definition";
import type { Fields } from "./messages";

/** VIDEO_STREAM_TYPE */
const TYPE = { rtsp: 0, rtpUdp: 1, mpegTs: 3 };
const FLAG_RUNNING = 1;

export type VideoStream = Omit<Fields<"VIDEO_STREAM_INFORMATION">, "rotation" | "hfov">;

interface Encoding {
  name: string;
  shape: Partial<Shape> | undefined;
  /** In bit/s: as measured, or while it is idle, as its encoder is set. */
  bitrate: number;
  codec: string;
  works: boolean;
}

export function hasVideo({ formats, pictureCaps }: Stream): boolean {
  return pictureCaps !== undefined || (formats?.some(({ media }) => media === "video") ?? true);
}

function mainOf(stream: Stream, isFailing: boolean): Encoding {
  const { pictureCaps, state } = stream;
  const control = stream.controls
    .list()
    .find(({ name, bits_per_unit }) => bits_per_unit && !name.startsWith("rendition."));
  return {
    name: MAIN_RENDITION,
    shape: pictureCaps ? sourceShapeOf(pictureCaps) : undefined,
    bitrate: stream.status().bitrate || Number(control?.value ?? 0) * (control?.bits_per_unit ?? 0),
    codec: stream.formats?.find(({ media }) => media === "video")?.encoding ?? "",
    works: state !== "disabled" && !isFailing,
  };
}

function encodingOf(rendition: Rendition, { pictureCaps }: Stream, main: Encoding): Encoding {
  const { name, facts, recipe, state, format, control } = rendition;
  const planned = pictureCaps ? shapeOf(recipe, pictureCaps) : undefined;
  return {
    name,
    shape: state.kind === "playing" ? facts : (planned ?? facts),
    bitrate: rendition.measuredBitrate || 1000 * Number(control?.value ?? 0),
    codec: format?.encoding ?? (recipe.pipeline ? "" : recipe.codec),
    works: main.works && state.kind !== "retrying",
  };
}

/**
 * Each leads to video alone, since QGroundControl links the first RTP pad of any kind. With no RTSP, a ground station
 * can still listen on the port of a destination.
 */
function sourceOf(
  stream: Stream,
  { name, codec }: Encoding,
  rtsp: string | undefined,
): { type: number; uri: string }[] {
  const path = [stream.name, ...(name === MAIN_RENDITION ? [] : [name])].map(encodeURIComponent).join("/");
  if (rtsp) return [{ type: TYPE.rtsp, uri: `${rtsp}/${path}?only=video` }];
  const destination = stream.config.destinations.find(({ rendition = MAIN_RENDITION }) => rendition === name);
  if (!destination) return [];
  // Track n goes to the port + 2n, and a rendition's video is its first.
  const track = isMain(name) ? (stream.formats?.findIndex(({ media }) => media === "video") ?? 0) : 0;
  return [
    {
      type: codec === BARE_MPEG_TS ? TYPE.mpegTs : TYPE.rtpUdp,
      uri: String(destination.port + 2 * Math.max(0, track)),
    },
  ];
}

/** `rtsp` is the server's origin, where it is on. What is not known is 0. */
export function videoStreamsOf(
  stream: Stream,
  qualities: string[],
  rtsp: string | undefined,
  isFailing: boolean,
): VideoStream[] {
  if (!hasVideo(stream)) return [];
  const main = mainOf(stream, isFailing);
  return qualities
    .flatMap((name) => {
      // A viewer of `auto` starts on `main`.
      if (isMain(name)) return { ...main, name };
      return stream.offered.filter((each) => each.name === name).map((each) => encodingOf(each, stream, main));
    })
    .flatMap((encoding) => sourceOf(stream, encoding, rtsp).map((source) => ({ ...encoding, ...source })))
    .map(({ name, shape, bitrate, codec, works, type, uri }, index, all) => ({
      streamId: index + 1,
      count: all.length,
      // QGroundControl finds a stream by its name, so those that are cut must still differ.
      name: name.length > MAX_NAME_LENGTH ? `${name.slice(0, MAX_NAME_LENGTH - 4)}~${index + 1}` : name,
      type,
      uri,
      encoding: codecNamed(codec)?.mavlinkEncoding ?? 0,
      flags: works ? FLAG_RUNNING : 0,
      resolutionH: shape?.width ?? 0,
      resolutionV: shape?.height ?? 0,
      framerate: shape?.framerate ?? 0,
      bitrate,
    }));
}
