/** RFC 7587. */
import type { Encoder } from "../pipeline/encoders";
import type { Codec } from "./codec";
import { box, u8, u16, u32, zeros } from "./mp4-box";
import type { Splitter } from "./splitter";

const RATE = 48_000;
/** In kbit/s. Above it, a frame of 20 ms outgrows a WebRTC packet. */
const MAX_BITRATE = 475;
/** RFC 6716, 3.2.5: 120 ms in frames of 2.5 ms. */
const MAX_OPUS_FRAMES = 48;

/** RFC 6716, 3.1, at the 48 kHz that RTP always has for Opus. */
function frameTicks(toc: number): number {
  const configuration = toc >> 3;
  if (configuration < 12) return [480, 960, 1920, 2880][configuration & 3] as number;
  return configuration < 16 ? 480 << (configuration & 1) : 120 << (configuration & 3);
}

/** RFC 6716, 3.2. */
function framesOf(packet: Uint8Array): Uint8Array[] | undefined {
  const code = (packet[0] as number) & 3;
  let at = 1;
  let end = packet.length;
  const next = (): number => packet[at++] ?? 0;
  const layout = code === 3 ? next() : ([0x01, 0x02, 0x82][code] as number);
  const count = layout & 0x3f;
  if (count === 0 || count > MAX_OPUS_FRAMES) return undefined;
  for (let padding = layout & 0x40 ? 255 : 0; padding === 255; end -= Math.min(padding, 254)) padding = next();
  const sizes = Array.from({ length: count - 1 }, () => {
    if (!(layout & 0x80)) return (end - at) / count;
    const first = next();
    return first < 252 ? first : first + 4 * next();
  });
  sizes.push(sizes.reduce((rest, size) => rest - size, end - at));
  if (sizes.some((size) => size < 0 || !Number.isInteger(size))) return undefined;
  return sizes.map((size) => {
    at += size;
    return packet.subarray(at - size, at);
  });
}

/** A frame cannot be cut (4.2), so one that is too large by itself stays so. */
const splitter: Splitter = {
  split([packet]) {
    const toc = packet[0] as number;
    return framesOf(packet)?.map((frame, index) => ({
      chunks: [[toc & ~3], frame],
      ticks: index * frameTicks(toc),
    }));
  },
};

/** The Opus mapping for MPEG-TS: each packet follows a control header, with its size in bytes that add up. */
function accessUnitsIn(payload: Buffer): Buffer[] {
  const packets: Buffer[] = [];
  for (let at = 0; payload[at] === 0x7f; ) {
    const flags = payload[at + 1] ?? 0;
    let size = 0;
    for (at += 2; payload[at] === 0xff; at++) size += 0xff;
    size += payload[at++] ?? 0;
    at += (flags & 0x10 ? 2 : 0) + (flags & 0x08 ? 2 : 0);
    if (flags & 0x04) at += 1 + (payload[at] ?? 0);
    packets.push(payload.subarray(at, at + size));
    at += size;
  }
  return packets;
}

const STORED_CAPS = "audio/x-opus,channel-mapping-family=0";
const SILENCE = { durationMs: 20, data: Uint8Array.of(0xf8, 0xff, 0xfe) };

const ENCODER: Encoder = {
  factory: "opusenc",
  label: "software",
  input: `audioconvert ! audioresample ! audio/x-raw,rate=${RATE},channels=[1,2]`,
  properties: ({ bitrate }) => `bitrate=${bitrate * 1000}`,
  output: "audio/x-opus",
};

export const OPUS: Codec = {
  name: "OPUS",
  label: "Opus",
  media: "audio",
  // 7: it is announced with two channels, however many it has.
  sdp: { channels: "2" },
  caps: "audio/x-opus",
  silence: () => ({ payload: SILENCE.data, ticks: (SILENCE.durationMs * RATE) / 1000 }),
  payloader: "rtpopuspay",
  depayloader: "rtpopusdepay",
  carriers: { mp4: "", webm: "", rtsp: "", srt: "" },
  webrtc: { splitter },
  mp4: {
    describe: (_, channels) => ({
      type: "Opus",
      codec: "opus",
      configuration: box("dOps", u8(0, channels), u16(0), u32(RATE), zeros(3)),
      rate: RATE,
      silence: SILENCE,
    }),
    stored: { box: "dOps", capsOf: () => STORED_CAPS },
    // The step to the next packet does not tell, since it may hold a pause.
    durationOf: ([toc = 0, count = 0]) =>
      (([1, 2, 2, count & 0x3f][toc & 3] as number) * frameTicks(toc) * 1000) / RATE,
  },
  liveMp4: { names: ["opus"], hasPauses: true },
  inTransport: {
    types: [0x06],
    format: "Opus",
    caps: `${STORED_CAPS},channels=2,rate=${RATE}`,
    framesIn: accessUnitsIn,
  },
  encoding: { encoders: [ENCODER], advised: "opusenc" },
  fileEncoding: { name: "opus", encoders: [{ preview: "opusenc", master: "opusenc" }], output: "audio/x-opus" },
  warningFor: ({ bitrate = 0 }) =>
    bitrate > MAX_BITRATE
      ? `Opus above ${MAX_BITRATE} kbit/s may not reach a browser behind a VPN, as its frames cannot be cut into smaller packets; lower its bitrate`
      : undefined,
};
