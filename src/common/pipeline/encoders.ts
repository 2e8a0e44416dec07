/** H.264 encoders, best first, each set for 3 Mbit/s, a key frame every 60 frames, and no look-ahead. */

export interface Encoder {
  factory: string;
  label: string;
  /** From raw video in any format to H.264. */
  chain: string;
}

const convertedTo = (format: string): string => `videoconvert ! video/x-raw,format=${format}`;
const BASELINE = "video/x-h264,profile=constrained-baseline";
const V4L2_CONTROLS = "controls,video_bitrate=3000000,h264_i_frame_period=60,repeat_sequence_header=1";

function encoder(factory: string, label: string, before: string, settings: string, after: string): Encoder {
  return { factory, label, chain: `${before} ! ${factory} name=encoder ${settings} ! ${after}` };
}

export const ENCODERS: Encoder[] = [
  // The Raspberry Pi's driver refuses to start unless the caps name a level.
  encoder(
    "v4l2h264enc",
    "V4L2 hardware, as on a Raspberry Pi",
    convertedTo("NV12"),
    `extra-controls="${V4L2_CONTROLS}"`,
    "video/x-h264,level=(string)4 ! h264parse",
  ),
  encoder(
    "nvv4l2h264enc",
    "Jetson hardware",
    `${convertedTo("I420")} ! nvvidconv ! video/x-raw(memory:NVMM),format=NV12`,
    "bitrate=3000000 insert-sps-pps=true idrinterval=60",
    "h264parse",
  ),
  encoder("vah264enc", "VA-API hardware", convertedTo("NV12"), "bitrate=3000 key-int-max=60 b-frames=0", "h264parse"),
  encoder("vah264lpenc", "VA-API hardware", convertedTo("NV12"), "bitrate=3000 key-int-max=60 b-frames=0", "h264parse"),
  encoder(
    "vaapih264enc",
    "VA-API hardware",
    convertedTo("NV12"),
    "rate-control=cbr bitrate=3000 keyframe-period=60",
    "h264parse",
  ),
  encoder(
    "x264enc",
    "software",
    convertedTo("I420"),
    "tune=zerolatency speed-preset=ultrafast bitrate=3000 key-int-max=60",
    BASELINE,
  ),
  encoder(
    "openh264enc",
    "software",
    convertedTo("I420"),
    "rate-control=bitrate bitrate=3000000 gop-size=60",
    "h264parse",
  ),
];
