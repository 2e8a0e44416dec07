/**
 * What the daemon and its WebRTC process say to each other. A message is JSON, or else packets: a zero byte, the slot
 * (8 bits), their count (16), the peer (32), each one's size (16), then the packets. All little-endian.
 */
import type { Load } from "../../../platform/base/load";
import type { Reason } from "../../../platform/base/refusal";
import { emptyFrame } from "../../../platform/process/framing";

export const WEBRTC_FD = 3;
const HEADER_BYTES = 8;

export interface WebRtcSettings {
  port: number;
  bind: string | undefined;
  /** `stun:HOST[:PORT]` */
  stunServers: string[];
}

/** The ids that the viewer has given these RTP header extensions (RFC 8285). */
export interface Extensions {
  transportWide?: number;
  playoutDelay?: number;
}

export const EXTENSION_URIS: Record<keyof Extensions, string> = {
  transportWide: "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01",
  playoutDelay: "http://www.webrtc.org/experiments/rtp-hdrext/playout-delay",
};

/** The bounds between which a browser chooses how long it holds a frame back, in milliseconds. */
export interface DelayRange {
  least: number;
  most: number;
}

/** One section of the answer. */
export interface SlotPlan {
  mid: string;
  media: "video" | "audio";
  payloadType: number;
  rtpMap: string;
  parameters: string;
  extensions: Extensions;
  delay: DelayRange;
  /** Nothing where the section stays unused. */
  source?: { ssrc: number; cname: string; stream: string; track: string };
}

export interface Packets {
  type: "packets";
  peer: number;
  slot: number;
  data: Uint8Array;
  sizes: number[];
}

export type WebRtcCommand =
  | ({ type: "listen" } & WebRtcSettings)
  | { type: "open"; peer: number; offer: string; slots: SlotPlan[] }
  | { type: "delay"; peer: number; slot: number; range: DelayRange }
  | { type: "close"; peer: number }
  | { type: "message"; peer: number; text: string }
  | { type: "close-channel"; peer: number }
  | Packets;

/** Of the viewer's data channel. */
export type ChannelEvent =
  | { type: "channel"; state: "open"; protocol: string }
  | { type: "channel"; state: "full" | "room" | "closed" }
  | { type: "channel"; state: "message"; text: string };

export type PeerEvent =
  | ChannelEvent
  | { type: "answer"; sdp: string }
  | { type: "refused"; reason: Reason; message: string }
  | { type: "connected" }
  | { type: "ended"; reason: string }
  | { type: "ready"; slot: number }
  /** The viewer's socket has no room, or has room again. */
  | { type: "full" | "room" };

export type WebRtcReport =
  | (PeerEvent & { peer: number })
  /** It cannot serve anyone, and exits. */
  | { type: "unusable"; message: string; detail: string }
  /** */
  | { type: "load"; load: Load }
  /** The viewer's RTCP. */
  | Packets;

export function packetsFrame({ peer, slot, data, sizes }: Omit<Packets, "type">): Buffer {
  const { frame, body } = emptyFrame(HEADER_BYTES + 2 * sizes.length + data.length);
  body.writeUInt16LE(slot << 8, 0);
  body.writeUInt16LE(sizes.length, 2);
  let offset = body.writeUInt32LE(peer, 4);
  for (const size of sizes) offset = body.writeUInt16LE(size, offset);
  body.set(data, offset);
  return frame;
}

export function decodeWebRtc<Message extends WebRtcCommand | WebRtcReport>(body: Buffer): Message | Packets {
  if (body[0] !== 0) return JSON.parse(body.toString());
  const sizes = Array.from({ length: body.readUInt16LE(2) }, (_, index) => body.readUInt16LE(HEADER_BYTES + 2 * index));
  const data = body.subarray(HEADER_BYTES + 2 * sizes.length);
  return { type: "packets", peer: body.readUInt32LE(4), slot: body.readUInt8(1), data, sizes };
}
