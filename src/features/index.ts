/** Every feature. One that uses another, or another's ports, comes after it. */
import type { Feature } from "../core/feature";

export const FEATURES: Feature[] = [
  (await import("./data")).default,
  (await import("./rtsp")).default,
  (await import("./webrtc")).default,
  (await import("./tls")).default,
  (await import("./camera-control")).default,
  (await import("./saved-controls")).default,
  (await import("./stereo")).default,
  (await import("./recording")).default,
  (await import("./mavlink")).default,
  (await import("./discovery")).default,
  (await import("./push")).default,
  (await import("./live-mp4")).default,
  (await import("./page")).default,
];
