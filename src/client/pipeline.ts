/** The GStreamer text of a player. */

import { mediaFilter } from "../media/pipeline/media-filter";
import { formatOf, isTransportStream } from "../media/rtp/caps";

/** What the player writes to this descriptor counts as a sign of life. */
export const FRAME_SIGNAL_FD = 3;

/** Each track's packets are also sent to its place in `copyPorts`, on loopback. */
export type Source = { roundTripMs: number } & (
  | { kind: "udp"; address: string; port: number; copyPorts?: number[] }
  | { kind: "rtsp"; url: string; token: string | undefined }
);

type Content = "video" | "audio" | "muxed" | "data";

/** Room for the largest key frames. The kernel caps it at net.core.rmem_max. */
export const RECEIVE_BUFFER = 4 << 20;
/** The device resends nothing that is older than `most`. */
const JITTER_MS = { short: 50, long: 200, most: 1000 };
/** With a round trip up to this, the short wait has room for several requests. */
const NEARBY_MS = 10;

function contentOf(caps: string): Content {
  const { media, encoding } = formatOf(caps);
  if (isTransportStream({ encoding })) return "muxed";
  return media === "video" || media === "image" ? "video" : media === "audio" ? "audio" : "data";
}

export function countPictures(tracks: string[]): number {
  return tracks.map(contentOf).filter((content) => content === "video" || content === "muxed").length;
}

/** A device's text as one property value, which can never become an element or a link. */
function literal(text: string): string {
  return text.replace(/\p{Cc}/gu, "").replace(/\W/gu, "\\$&");
}

/** Feeds a sink, and writes a speck of each decoded frame to FRAME_SIGNAL_FD. */
function withFrameSignal(name: string, speck: string, sink: string): string {
  return `tee name=${name} ${name}. ! ${speck} ! fdsink fd=${FRAME_SIGNAL_FD} sync=false async=false ${name}. ! ${sink}`;
}

export interface Sinks {
  /** The user's sink. It gets the first picture, or the first track of a stream with no picture. */
  chosen: string | undefined;
  hasDisplay: boolean;
}

function hasSoundIn(tracks: string[]): boolean {
  return tracks.map(contentOf).some((content) => content === "audio" || content === "muxed");
}

/**
 * How long the player waits for a packet. Its own window shows video with no sound as soon as that is whole, so there a
 * long wait delays only the frames that need a resend. rtspsrc, or a sink of the user's, may add it to every frame.
 * Three round trips leave time to ask again.
 */
export function patienceFor(tracks: string[], delaysEveryFrame: boolean, roundTripMs: number): number {
  if (roundTripMs <= NEARBY_MS && delaysEveryFrame && !hasSoundIn(tracks)) return JITTER_MS.short;
  return Math.round(Math.min(JITTER_MS.most, Math.max(JITTER_MS.long, 3 * roundTripMs)));
}

export function playerPipeline(source: Source, tracks: string[], { chosen, hasDisplay }: Sinks): string {
  const contents = tracks.map(contentOf);
  const main = Math.max(
    0,
    contents.findIndex((content) => content === "video" || content === "muxed"),
  );
  // With no sound to keep in step with, a picture is shown the moment it is decoded.
  const hasSound = hasSoundIn(tracks);
  const latency = patienceFor(tracks, source.kind === "rtsp" || chosen !== undefined, source.roundTripMs);
  const screen = hasDisplay ? `autovideosink sync=${hasSound}` : "fakesink";
  // async-handling lets the rest play while this sink has nothing, as in a transport stream with no sound.
  const speaker = "autoaudiosink async-handling=true";
  const sound = "audioconvert ! audioresample";

  const chains = tracks.map((caps, index) => {
    const own = index === main ? chosen : undefined;
    const decoder = `ros3d_decoder${index}`;
    const tee = `ros3d_tee${index}`;
    const speck = "videoscale method=0 ! video/x-raw,width=16,height=16";
    const picture = `videoconvert ! ${withFrameSignal(tee, speck, own ?? screen)}`;
    const input = inputOf(source, caps, index, latency);
    switch (contents[index]) {
      case "video":
        return `${input} ! decodebin ! ${picture}`;
      case "audio":
        return `${input} ! decodebin ! ${sound} ! ${main === index ? withFrameSignal(tee, "identity", own ?? speaker) : speaker}`;
      case "muxed": {
        const heard = `${sound} ! ${withFrameSignal(`${tee}_sound`, "identity", speaker)}`;
        return `${input} ! decodebin name=${decoder} ${decoder}. ! ${heard} ${decoder}. ! ${picture}`;
      }
      default:
        return `${input} ! ${main === index ? withFrameSignal(tee, "identity", own ?? "fakesink") : "fakesink async=false"}`;
    }
  });
  if (source.kind === "udp") return chains.join(" ");
  const login = source.token === undefined ? "" : ` user-id=viewer user-pw=${literal(source.token)}`;
  // It turns to TCP after 2 s without UDP, and ends when the device closes the connection.
  const options = `latency=${latency} timeout=2000000 udp-reconnect=false udp-buffer-size=${RECEIVE_BUFFER}`;
  return [`rtspsrc name=ros3d_source location=${literal(source.url)}${login} ${options}`, ...chains].join(" ");
}

function inputOf(source: Source, caps: string, index: number, latency: number): string {
  const { media, rtp } = formatOf(caps);
  if (source.kind === "rtsp") return `ros3d_source. ! ${mediaFilter(literal(media))}`;
  const socket = `address=${source.address} port=${source.port + 2 * index} reuse=false buffer-size=${RECEIVE_BUFFER}`;
  const receiver = `udpsrc ${socket} caps=${literal(caps)}`;
  if (!rtp) return receiver;
  const tee = `ros3d_copy${index}`;
  const port = source.copyPorts?.[index];
  const copy = `tee name=${tee} ${tee}. ! udpsink host=127.0.0.1 port=${port} sync=false async=false ${tee}. ! `;
  return `${receiver} ! ${port ? copy : ""}rtpjitterbuffer latency=${latency} faststart-min-packets=2`;
}
