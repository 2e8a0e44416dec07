/** The video encoders that we choose among, best first, each set for no look-ahead and no B-frames. */

/** In kbit/s. */
export const BITRATE_RANGE = { min: 16, max: 100_000 };

export interface EncoderSettings {
  /** In kbit/s. */
  bitrate: number;
  /** Frames from one key frame to the next. */
  keyDistance: number;
}

export interface Encoder {
  factory: string;
  label: string;
  /** From raw video in any format to what it takes. */
  input: string;
  /** The GPU memory that it takes as it is. */
  memory?: string;
  /** The name of its bitrate as a control, where that is not `bitrate`. */
  bitrateControl?: string;
  properties(settings: EncoderSettings): string;
  output: string;
}

const convertedTo = (format: string): string => `videoconvert ! video/x-raw,format=${format}`;

const VA: Omit<Encoder, "factory"> = {
  label: "VA-API hardware",
  input: convertedTo("NV12"),
  memory: "memory:VAMemory",
  properties: ({ bitrate, keyDistance }) => `bitrate=${bitrate} key-int-max=${keyDistance} b-frames=0`,
  output: "h264parse",
};

export const H264_ENCODERS: Encoder[] = [
  {
    factory: "v4l2h264enc",
    label: "V4L2 hardware, as on a Raspberry Pi",
    // libcamerasrc leaves the field out, and the encoder then fails to negotiate.
    input: `${convertedTo("NV12")},interlace-mode=progressive`,
    bitrateControl: "video_bitrate",
    properties: ({ bitrate, keyDistance }) =>
      `extra-controls="controls,video_bitrate=${bitrate * 1000},h264_i_frame_period=${keyDistance},repeat_sequence_header=1"`,
    // The Raspberry Pi's driver refuses to start unless the caps name a level.
    output: "video/x-h264,level=(string)4 ! h264parse",
  },
  {
    factory: "nvv4l2h264enc",
    label: "Jetson hardware",
    input: `${convertedTo("I420")} ! nvvidconv ! video/x-raw(memory:NVMM),format=NV12`,
    memory: "memory:NVMM",
    properties: ({ bitrate, keyDistance }) =>
      `bitrate=${bitrate * 1000} insert-sps-pps=true idrinterval=${keyDistance}`,
    output: "h264parse",
  },
  {
    factory: "mpph264enc",
    label: "Rockchip hardware",
    input: convertedTo("NV12"),
    bitrateControl: "bps",
    properties: ({ bitrate, keyDistance }) => `rc-mode=cbr bps=${bitrate * 1000} gop=${keyDistance}`,
    output: "h264parse",
  },
  { factory: "vah264enc", ...VA },
  { factory: "vah264lpenc", ...VA },
  {
    ...VA,
    factory: "vaapih264enc",
    memory: "memory:VASurface",
    properties: ({ bitrate, keyDistance }) => `rate-control=cbr bitrate=${bitrate} keyframe-period=${keyDistance}`,
  },
  {
    factory: "x264enc",
    label: "software",
    input: convertedTo("I420"),
    properties: ({ bitrate, keyDistance }) =>
      `tune=zerolatency speed-preset=ultrafast bitrate=${bitrate} key-int-max=${keyDistance}`,
    output: "video/x-h264,profile=constrained-baseline",
  },
  {
    factory: "openh264enc",
    label: "software",
    input: convertedTo("I420"),
    properties: ({ bitrate, keyDistance }) => `rate-control=bitrate bitrate=${bitrate * 1000} gop-size=${keyDistance}`,
    output: "h264parse",
  },
];

export const VP8_ENCODERS: Encoder[] = [
  {
    factory: "vp8enc",
    label: "software",
    input: convertedTo("I420"),
    bitrateControl: "target-bitrate",
    properties: ({ bitrate, keyDistance }) =>
      `deadline=1 cpu-used=8 lag-in-frames=0 threads=2 end-usage=cbr target-bitrate=${bitrate * 1000} ` +
      `keyframe-max-dist=${keyDistance} buffer-size=1000 buffer-initial-size=500 buffer-optimal-size=600`,
    output: "video/x-vp8",
  },
];

/** From raw video to the encoded form. `input` is what leads into the encoder, where that is not its usual one. */
export function chainOf(encoder: Encoder, settings: EncoderSettings, input = encoder.input): string {
  return `${input} ! ${encoder.factory} name=encoder ${encoder.properties(settings)} ! ${encoder.output}`;
}

/** In kbit/s: about 2500 for 720p at 30 frames a second. Larger and faster video needs fewer bits for each pixel. */
export function bitrateFor({ width, height, framerate }: { width: number; height: number; framerate: number }): number {
  const bitrate = 2500 * ((width * height) / (1280 * 720)) ** 0.8 * (framerate / 30) ** 0.5;
  return Math.min(BITRATE_RANGE.max, Math.max(50, Number(bitrate.toPrecision(2))));
}
