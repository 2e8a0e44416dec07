import type { Codec, Fields, SampleEntry } from "./codec";
import { configurationIn, streamDescriptor, u8, u16 } from "./mp4-box";

/** Its object type in an MP4. */
const MPEG4_AUDIO = 0x40;
/** A frame is a whole number of these, at every rate. */
const TICKS_A_SECOND = 28_224_000;
const LOW_COMPLEXITY = 2;
/** By their index in a configuration (ISO 14496-3, 1.6.3.4). */
const RATES = [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000, 7350];
/** RFC 3640, 3.3.6: the mode that cameras use. A unit's header is its size in 13 bits, and 3 bits of index. */
const HIGH_BITRATE = { streamtype: "5", mode: "AAC-hbr", sizelength: "13", indexlength: "3", indexdeltalength: "3" };
const UNIT_HEADER_BITS = 16;
export const AAC_FRAME_SAMPLES = 1024;
/** Frames of AAC-LC in which no band is coded, by their number of channels. */
export const SILENT_AAC: Record<number, Buffer> = {
  1: Buffer.from("01182007", "hex"),
  2: Buffer.from("211004608c1c", "hex"),
};

/** The AudioSpecificConfig of AAC-LC, in hex. Nothing for a rate that it has no index for. */
export function aacConfiguration(rate: number, channels: number): string | undefined {
  const index = RATES.indexOf(rate);
  return index < 0 ? undefined : u16((LOW_COMPLEXITY << 11) | (index << 7) | ((channels & 15) << 3)).toString("hex");
}

const isConfiguration = (text = ""): boolean => /^([\da-f]{2}){2,}$/i.test(text) && !/^0+$/.test(text);

const payloadOf = (frame: Uint8Array): Buffer => Buffer.concat([u16(UNIT_HEADER_BITS), u16(frame.length << 3), frame]);

/** `head` is the first 16 bits of a configuration. */
function silentFrameFor(head: number, clockRate: number): { frame: Buffer; ticks: number } | undefined {
  const frame = SILENT_AAC[(head >> 3) & 15];
  const rate = RATES[(head >> 7) & 15];
  if (head >> 11 !== LOW_COMPLEXITY || !frame || !rate) return undefined;
  return { frame, ticks: Math.round((AAC_FRAME_SAMPLES * clockRate) / rate) };
}

const bitsOf = (fields: Fields, digits: number): number =>
  Number.parseInt((fields.get("config") ?? "").slice(0, digits).padEnd(digits, "0"), 16);

/** Anjvision cameras leave the ADTS header on a frame, and some of them send no unit header before it. */
function withoutAdts(payload: Uint8Array): Uint8Array | undefined {
  const hasOneUnit = payload[0] === 0 && payload[1] === UNIT_HEADER_BITS;
  const frame = payload.subarray(hasOneUnit ? 4 : 0);
  const [first, second = 0, , fourth = 0, fifth = 0, sixth = 0] = frame;
  const length = ((fourth & 3) << 11) | (fifth << 3) | (sixth >> 5);
  const isAdts = first === 0xff && (second & 0xf6) === 0xf0 && length === frame.length;
  return isAdts ? payloadOf(frame.subarray(second & 1 ? 7 : 9)) : undefined;
}

function sampleEntryOf(configuration: Buffer): SampleEntry | undefined {
  if (configuration.length < 2) return undefined;
  const silent = silentFrameFor(configuration.readUInt16BE(), TICKS_A_SECOND);
  return {
    type: "mp4a",
    codec: `mp4a.40.${configuration.readUInt8() >> 3}`,
    configuration: streamDescriptor(MPEG4_AUDIO, "audio", configuration),
    silence: silent && { durationMs: (1000 * silent.ticks) / TICKS_A_SECOND, data: silent.frame },
  };
}

/** RFC 3640. */
export const AAC: Codec = {
  name: "MPEG4-GENERIC",
  label: "AAC",
  media: "audio",
  caps: "audio/mpeg,mpegversion={2,4}",
  parser: "aacparse",
  // Hikvision's media server gives no configuration.
  completeFields(fields, clockRate, channels) {
    const defaults =
      fields.has("sizelength") || fields.has("constantsize") ? { streamtype: "5", mode: "AAC-hbr" } : HIGH_BITRATE;
    for (const [name, value] of Object.entries(defaults)) fields.getOrInsert(name, value);
    const config = isConfiguration(fields.get("config")) ? fields.get("config") : aacConfiguration(clockRate, channels);
    if (!config) return "the camera describes it with no config";
    fields.set("config", config);
  },
  mendPayload: (payload, fields) =>
    fields.get("sizelength") === HIGH_BITRATE.sizelength ? withoutAdts(payload) : undefined,
  silence(fields, clockRate) {
    const silent = fields.get("sizelength") === HIGH_BITRATE.sizelength && silentFrameFor(bitsOf(fields, 4), clockRate);
    return silent ? { payload: payloadOf(silent.frame), ticks: silent.ticks, isMarked: true } : undefined;
  },
  payloader: "rtpmp4gpay",
  depayloader: "rtpmp4gdepay ! aacparse",
  carriers: { mp4: "", rtsp: "", srt: "", rtmp: "" },
  mp4: {
    describe: sampleEntryOf,
    stored: {
      box: "esds",
      capsOf: (body) =>
        `audio/mpeg,mpegversion=4,framed=true,stream-format=raw,codec_data=(buffer)${configurationIn(body).toString("hex")}`,
    },
  },
  liveMp4: { names: ["mp4a"] },
  inTransport: { types: [0x0f], caps: "audio/mpeg,mpegversion=4,stream-format=adts" },
};

/** RFC 6416. A push sends it in the other payload format, which more servers and players take. */
export const AAC_LATM: Codec = {
  ...AAC,
  name: "MP4A-LATM",
  completeFields: (fields) =>
    isConfiguration(fields.get("config")) ? undefined : "the camera describes it with no config",
  silence(fields, clockRate) {
    // The audio's own configuration follows 15 bits of the multiplex's.
    const silent = silentFrameFor((bitsOf(fields, 8) >>> 1) & 0xffff, clockRate);
    return (
      silent && { payload: Buffer.concat([u8(silent.frame.length), silent.frame]), ticks: silent.ticks, isMarked: true }
    );
  },
  depayloader: "rtpmp4adepay ! aacparse",
  inTransport: { types: [0x11], caps: "audio/mpeg,mpegversion=4,stream-format=loas" },
  // rtpmp4adepay leaves two stray bytes in its first frame.
  faultyFirstFrames: 1,
};
