/** The list of codecs. A new one is a file in this folder, and a line here. */
import { AAC, AAC_LATM } from "./aac";
import { AC3 } from "./ac3";
import { AV1 } from "./av1";
import type { Codec, Encoding } from "./codec";
import { PCMA, PCMU } from "./g711";
import { G722 } from "./g722";
import { G726 } from "./g726";
import { H264 } from "./h264";
import { H265 } from "./h265";
import { JPEG } from "./jpeg";
import { MPEG_AUDIO } from "./mpeg-audio";
import { MPEG_TS } from "./mpeg-ts";
import { MPEG_VIDEO, MPEG4_VIDEO } from "./mpeg-video";
import { OPUS } from "./opus";
import { L16, L24 } from "./pcm";
import { RAW_VIDEO } from "./raw-video";
import { VORBIS } from "./vorbis";
import { VP8 } from "./vp8";
import { VP9 } from "./vp9";

/** Where there is a choice, the earlier one is taken. */
export const CODECS: Codec[] = [
  H264,
  H265,
  VP8,
  VP9,
  AV1,
  JPEG,
  MPEG4_VIDEO,
  MPEG_VIDEO,
  RAW_VIDEO,
  MPEG_TS,
  AAC,
  AAC_LATM,
  OPUS,
  MPEG_AUDIO,
  VORBIS,
  PCMA,
  PCMU,
  G722,
  G726,
  AC3,
  L16,
  L24,
];

export type EncodedCodec = Codec & { encoding: Encoding };

/** Those that renditions can be made in. */
export const ENCODED_CODECS = CODECS.filter((codec): codec is EncodedCodec => codec.encoding !== undefined);

/** What a track is converted to, unless its viewer asks for something else. */
export const DEFAULT_CODECS = { video: H264, audio: OPUS } as Record<Codec["media"], EncodedCodec>;

const BY_NAME = new Map(CODECS.flatMap((codec) => [codec.name, ...(codec.aliases ?? [])].map((name) => [name, codec])));

export function codecNamed(encoding: string): Codec | undefined {
  return BY_NAME.get(encoding) ?? BY_NAME.get(encoding.toUpperCase());
}

/** The name alone does not always tell: MPEG4-GENERIC is AAC only where it is audio. */
export function codecOf({ encoding, media }: { encoding: string; media: string }): Codec | undefined {
  const codec = codecNamed(encoding);
  return codec?.media === media ? codec : undefined;
}

/** By the caps of its frames. Several codecs share the types of MPEG, and differ in their versions. */
export function codecOfFrames(frameCaps: string): Codec | undefined {
  const typeOf = (caps: string): string | undefined => caps.split(",", 1)[0];
  const versionsOf = (caps: string): string => caps.match(/mpegversion=(?:\(int\))?([[{].*?[\]}]|\d)/)?.[1] ?? "";
  return CODECS.find(
    ({ caps = "" }) => typeOf(caps) === typeOf(frameCaps) && versionsOf(caps).includes(versionsOf(frameCaps)),
  );
}

/** As in "H.264, VP8 and Opus". */
export function labelsOf(codecs: Codec[], conjunction: "and" | "or" = "and"): string {
  return [...new Set(codecs.map(({ label }) => label))].join(", ").replace(/, (?=[^,]*$)/, ` ${conjunction} `);
}

/** For a message: how a pipeline goes from raw frames to RTP in this codec. */
export function advisedEnding({ media, encoding, payloader }: EncodedCodec): string {
  const converter = media === "video" ? "videoconvert ! video/x-raw,format=I420" : "audioconvert ! audioresample";
  return `${converter} ! ${encoding.advised} ! ${payloader}`;
}

/** Video and audio with no descriptor are decoded, and kept in a form that needs neither key frames nor much CPU. */
const CONVERTERS: Record<string, string> = {
  video: "decodebin ! videoconvert ! video/x-raw,format=I420 ! jpegenc quality=90",
  audio: "decodebin ! audioconvert ! audio/x-raw,format=S16LE,layout=interleaved",
};

/** The elements from a track's packets to frames that Matroska holds. Nothing for MPEG-TS, data, or what is not RTP. */
export function depayloaderOf(format: { encoding: string; media: string; rtp: boolean }): string | undefined {
  const codec = codecOf(format);
  if (codec) return codec.depayloader;
  return format.rtp && Object.hasOwn(CONVERTERS, format.media) ? CONVERTERS[format.media] : undefined;
}
