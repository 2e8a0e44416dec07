/** All that the product knows of one codec. What a descriptor leaves out, the codec does not have or cannot do. */
import type { Element } from "../../platform/gst/element";
import type { Encoder } from "../pipeline/encoders";
import type { Splitter } from "./splitter";

/** A track's caps fields, or the format parameters of an SDP. */
export type Fields = Map<string, string>;

/** The marks of a packet. */
export const KEY = 1;
export const PARAMETER_SETS = 2;

/** Returns the marks of the payload from `at` up to `end`. It runs for each packet, so it should make no closure. */
export type Inspector = (bytes: Uint8Array, at: number, end: number) => number;

/** The containers of recordings, and the protocols of a push. Matroska holds every codec that has a `depayloader`. */
export type Carrier = "mp4" | "webm" | "rtsp" | "srt" | "rtmp";

export interface Codec {
  /** RTP's encoding name, in capitals as caps have it. */
  name: string;
  /** Its other encoding names. */
  aliases?: string[];
  /** As people write it. */
  label: string;
  /** A multiplex such as MPEG-TS counts as video. */
  media: "video" | "audio";
  /** RFC 3551, 6: caps with a static payload type need not name their encoding. */
  staticType?: number;
  /** How SDP has to write it, where that is not as the caps say. */
  sdp?: { name?: string; channels?: string };
  /** The caps fields that its decoder is set up from, besides those of every codec. */
  setUpFields?: string[];

  /** The caps of its frames, by which a URL's track is known. Without them, a URL's track is not passed on in it. */
  caps?: string;
  /** The elements that prepare a URL's frames for the payloader. No value of a property may hold a space. */
  parser?: string;
  payloader: string;
  /** What is set on the payloader of a URL. */
  payloaderSettings?: Record<string, boolean>;
  /** Where a payloader's caps may misname what it makes of an encoder's frames: the right caps. */
  correctCaps?(caps: string, payloader: Element): string;
  /** Whether this payload can be of no other codec that a camera might have described it as. */
  recognises?(payload: Uint8Array): boolean;
  /** Fills in what a camera's SDP leaves out. Returns what is wrong, if no decoder can be set up from the fields. */
  completeFields?(fields: Fields, clockRate: number, channels: number): string | undefined;
  /** A camera's payload as it should have been, or nothing if it is sound. */
  mendPayload?(payload: Uint8Array, fields: Fields): Uint8Array | undefined;
  /** One packet of silence for a track of these fields, to stand in for audio that has stopped. */
  silence?(fields: Fields, clockRate: number, channels: number): Silence | undefined;
  /** Its payloader has `config-interval`, to repeat the decoder's configuration before each key frame. */
  repeatsConfiguration?: boolean;
  /** Where GStreamer's usual packages cannot take its packets apart: how a frame of `caps` is made of its payloads. */
  joining?: { caps: string; frameOf(payloads: Uint8Array[]): Uint8Array | undefined };
  /** The elements from RTP packets, or from joined frames, to the frames that a muxer takes. */
  depayloader?: string;
  /** `decodebin` would misread its packets, so they go through `depayloader` on the way to a decoder too. */
  isMisreadByDecodebin?: boolean;
  /** How many of the depayloader's first frames are faulty. */
  faultyFirstFrames?: number;
  /**
   * What takes those frames as they are, each with the elements that have to lead into it. A push converts a codec that
   * its protocol could hold, but that few servers and their viewers take.
   */
  carriers: Partial<Record<Carrier, string>>;

  keyFrames?: KeyFrames;
  /** Each frame can be decoded by itself. */
  isIntraOnly?: boolean;
  parameterSets?: ParameterSets;
  profiles?: Profiles;
  /** Whether a browser has to wait for the first frames to show if there are B-frames, which WebRTC cannot play. */
  mayHaveBFrames?(fields: Fields): boolean;

  webrtc?: WebRtc;
  mp4?: Mp4Form;
  liveMp4?: LiveMp4;
  /** Its values of `stream_type` in MPEG-TS, and the caps of its PES packets. `format` is its registration descriptor. */
  inTransport?: { types: number[]; format?: string; caps: string; framesIn?(payload: Buffer): Buffer[] };
  /** Editing programs take it. An export converts any other video. */
  suitsEditors?: boolean;
  /** For a codec that renditions are made in. */
  encoding?: Encoding;
  /** For a codec that recorded footage is converted to. */
  fileEncoding?: FileEncoding;
  /** MAVLink's VIDEO_STREAM_ENCODING. */
  mavlinkEncoding?: number;
  /** The warning of `check` for a track that is past a limit of the payload format. The bitrate is in kbit/s. */
  warningFor?(track: { bitrate?: number }): string | undefined;
}

export interface Silence {
  payload: Uint8Array;
  /** How long it lasts, on the track's RTP clock. */
  ticks: number;
  /** For a format whose marker ends a frame. */
  isMarked?: boolean;
}

export interface KeyFrames {
  inspect: Inspector;
  /** The same for a frame as a file holds it, by its first bytes. GStreamer's Matroska does not always say. */
  isStored?(head: Buffer): boolean;
  /** Viewers join it anywhere, and only a recording starts at a key frame. */
  isJoinedAnywhere?: boolean;
  /** For the part of a key frame that showed it to be one: whether the picture is whole only some frames later. */
  isGradual?(part: { data: Uint8Array; sizes: number[] }): boolean;
}

/** For a codec of NAL units. */
export interface ParameterSets {
  typeAt(bytes: Uint8Array, at: number): number;
  /** The NAL unit type of an aggregation packet, and the size of its header. */
  aggregate: { type: number; headerBytes: number };
  /** The NAL unit type of a fragment. Its header is one byte longer. */
  fragment: number;
  /** The first byte of a unit's header, with another type. */
  withType(byte: number, type: number): number;
  isSlice(type: number): boolean;
  /** Makes one track's reader of the order in which its pictures are shown. */
  order(): OrderReader;
  sequenceSet: number;
  /** The types of the parameter sets, in the order in which they are sent, with the caps field that holds each. */
  sets: Map<number, string>;
  /** The further caps field that a sequence parameter set gives. */
  fieldOf?(sequenceSet: Uint8Array): [name: string, value: string];
  /** Makes one track's filter of the sets that a payloader repeats too often. */
  filter?(): PacketFilter;
}

export interface OrderReader {
  /** It has seen a B-frame: a picture that is sent after one which is shown later. */
  readonly hasBFrames: boolean;
  /** By how much `count` goes up from one picture to the next, as encoders usually have it. */
  readonly step: number;
  /** Reads the unit whose header ends at `at`. Returns a place only for the first slice of a picture that tells one. */
  read(type: number, bytes: Uint8Array, at: number, end: number): PicturePlace | undefined;
}

/** A picture's place in the order of showing. */
export interface PicturePlace {
  count: number;
  /** The counting starts again with this picture. */
  isFirst: boolean;
}

export interface PacketFilter {
  /** Edits the packet in place, and returns its new size: 0 if nothing is left of it. */
  trim(bytes: Uint8Array, at: number, size: number): number;
}

export interface Profiles {
  /** As an SDP and the codec string of RFC 6381 number it. Nothing where the fields do not tell. */
  of(fields: Fields): string | undefined;
  /** Those that every decoder takes, whichever of them it names. */
  usual: string[];
  labels?: Record<string, string>;
  /** Where a payloader's caps leave the profile out: how a payload tells it, and the field that it goes in. */
  inPackets?: { field: string; read(payload: Uint8Array): number | undefined };
}

export interface WebRtc {
  splitter: Splitter;
  /** The only form in which WebRTC carries it. */
  only?: { label: string; fits(clockRate: number, channels: number): boolean };
  /** Whether one of a browser's offers of it, with these parameters, is to be preferred. */
  prefers?(parameters: Fields): boolean;
}

export interface Mp4Form {
  /** From its parser's caps and their `codec_data`. Nothing if they lack the configuration. */
  describe(codecData: Buffer, channels: number): SampleEntry | undefined;
  /** For a codec that is recorded as MP4: the box that configures its decoder, and the caps that the box's body gives. */
  stored?: { box: string; capsOf(body: Buffer): string };
  /** The parameter sets in `codec_data`. */
  setsIn?(codecData: Buffer): Buffer[];
  /** Whether the picture of this key frame may be whole only some frames later. */
  isGradual?(frame: Buffer): boolean;
  /** In milliseconds, for audio whose frames differ in length. */
  durationOf?(frame: Uint8Array): number;
}

export interface LiveMp4 {
  /** The names that RFC 6381 gives it. */
  names: string[];
  /** Its senders leave silence out, and the muxer fills that in. */
  hasPauses?: boolean;
}

export interface SampleEntry {
  type: string;
  /** As in RFC 6381. Empty for what no browser plays in an MP4. */
  codec: string;
  /** The box that configures the decoder. */
  configuration: Buffer;
  /** For audio whose rate in an MP4 is fixed. */
  rate?: number;
  /** One frame of silence, to fill a pause with. */
  silence?: { durationMs: number; data: Uint8Array };
}

export interface Encoding {
  /** Best first. */
  encoders: Encoder[];
  /** What a rendition sets on its payloader. */
  payloaderProperties?: string;
  /** What a message advises to put before the payloader. */
  advised: string;
}

/** In software, so that no camera loses its hardware encoder. It makes no B-frames. */
export interface FileEncoding {
  /** As in RFC 6381. */
  name: string;
  /** Best first: the elements, of which the first is the encoder. A `preview` is for the page, and has to be quick. */
  encoders: { preview: string; master: string }[];
  /** What follows the encoder. */
  output: string;
}
