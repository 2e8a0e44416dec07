import type { RENDITION_KEYS, SECTIONS, SectionName, STREAM_KEYS, ValuesOf } from "./schema";

export { DEFAULT_RTSP_PORT } from "./schema";

export interface RenditionConfig extends ValuesOf<typeof RENDITION_KEYS> {
  /** Safe in a URL path. It holds no ".", which the names of automatic renditions do. */
  name: string;
  origin: string;
}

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

export type Config = { [Name in SectionName]: ValuesOf<(typeof SECTIONS)[Name]> } & {
  /** Never empty. The default stream comes first. */
  streams: StreamConfig[];
};

export function webrtcPort({ webrtc, api }: Config): number {
  return webrtc.port ?? api.port;
}

/** Where HTTP and RTSP listen without TLS. Nothing stands for all addresses. */
export function plainBind({ api, tls }: Config): string | undefined {
  return tls.only && api.bind !== "::1" ? "127.0.0.1" : api.bind;
}

export interface Problem {
  severity: "error" | "warning" | "info";
  message: string;
  /** The environment variable whose absence is the cause. */
  variable?: string;
}

/** Whether footage is recorded or held with no command. */
export function needsStandby({ mode, pre_roll }: Config["recording"]): boolean {
  return mode === "always" || pre_roll > 0;
}
