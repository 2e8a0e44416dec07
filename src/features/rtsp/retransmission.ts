import type { Config } from "../../core/config/config";

/**
 * The clients that ask for lost packets once they are offered that. The others would only suffer from the offer: live555
 * (VLC, many recorders) refuses RTP/AVPF, and MediaMTX shows the rtx type as a track of its own.
 */
const KNOWN_TO_USE_IT = /^GStreamer\//;

export function offersRetransmission({ retransmission }: Config["rtsp"], userAgent = ""): boolean {
  return retransmission === "on" || (retransmission === "auto" && KNOWN_TO_USE_IT.test(userAgent));
}
