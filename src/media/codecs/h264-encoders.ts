import { convertedTo, type Encoder } from "../pipeline/encoders";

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
