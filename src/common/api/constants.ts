export const CLIENT_API_VERSION = "0.1";
export const DEFAULT_API_PORT = 9918;

export const STREAM_STATES = ["idle", "starting", "playing", "retrying", "disabled"] as const;
export const PROTOCOLS = ["udp", "rtsp-udp", "rtsp-tcp", "webrtc"] as const;
