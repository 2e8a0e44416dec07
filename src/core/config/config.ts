import type { ValuesOf } from "./key";
import type { RENDITION_KEYS, SECTIONS, STREAM_KEYS } from "./keys";

export interface RenditionConfig extends ValuesOf<typeof RENDITION_KEYS> {
  /** Safe in a URL path. It holds no ".", which the names of automatic renditions do. */
  name: string;
  origin: string;
}

/** A feature adds its own keys to this by declaration merging. */
export interface StreamConfig extends Omit<ValuesOf<typeof STREAM_KEYS>, "command"> {
  /** Safe in a URL path. */
  name: string;
  /** Ready for gst_parse_launch, or a bare URL. */
  pipeline: string;
  /** The program that writes to the pipeline's fdsrc, and its arguments. */
  command?: string[];
  /** Where the pipeline was written: "rig.ini:4", "--stream" or "the default pipeline". */
  origin: string;
  on_demand: boolean;
  /** Those that apply to this stream. */
  renditions: RenditionConfig[];
}

/** A feature adds its own section to this by declaration merging. */
export interface Config {
  main: ValuesOf<typeof SECTIONS.main>;
  api: ValuesOf<typeof SECTIONS.api>;
  /** Never empty. The default stream comes first. */
  streams: StreamConfig[];
  /** The ports without encryption answer on loopback alone. */
  plainPortsAreLocal: boolean;
}

/** Where the servers listen without encryption. Nothing stands for all addresses. */
export function plainBind({ api, plainPortsAreLocal }: Config): string | undefined {
  return plainPortsAreLocal && api.bind !== "::1" ? "127.0.0.1" : api.bind;
}
