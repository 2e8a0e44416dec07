/** The parts of a stream's config that a worker is told. */

export interface RenditionSettings {
  name: string;
  /** Where it was written, such as "rig.ini:4". */
  origin: string;
  height: number | undefined;
  /** In kbit/s. */
  bitrate: number | undefined;
  framerate: number | undefined;
  pipeline: string | undefined;
  /** Undefined stands for all. */
  streams: string[] | undefined;
}

export interface StreamSettings {
  pipeline: string;
  command?: string[];
  fingerprint?: string;
  controls: string[] | undefined;
  adaptive_bitrate: { min: number; max: number } | undefined;
  renditions: RenditionSettings[];
  transcode: "auto" | "off";
}
