export const CLIENT_API_VERSION = "0.1";
export const DEFAULT_API_PORT = 9918;

export const STREAM_STATES = ["idle", "starting", "playing", "retrying", "disabled"] as const;
export const RENDITION_STATES = ["idle", "starting", "playing", "retrying"] as const;
/** The pipeline's own encoding. */
export const MAIN_RENDITION = "main";
/** Leaves the choice to the daemon. */
export const AUTO_RENDITION = "auto";
export const PROTOCOLS = ["udp", "rtsp-udp", "rtsp-tcp", "webrtc", "mp4"] as const;
/** How a viewer turns one eye of a stereo pair. */
export const FLIPS = ["none", "horizontal", "vertical", "both"] as const;

/** How long a browser holds frames back: as little as hides its link's repairs, or not at all. */
export const DELAYS = ["auto", "lowest"] as const;
export type Delay = (typeof DELAYS)[number];
