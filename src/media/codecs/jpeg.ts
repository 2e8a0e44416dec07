/** RFC 2435. */
import { read16 } from "../rtp/packet";
import type { Codec } from "./codec";

/** 3.1.5 and 3.1.6: one byte each, in units of 8 pixels. */
export const MAX_JPEG_PIXELS = 2040;
const BASELINE_FRAME = 0xc0;
/** The markers of a frame's header, one for each kind of coding. */
const FRAMES = [BASELINE_FRAME, 0xc1, 0xc2, 0xc3, 0xc5, 0xc6, 0xc7, 0xc9, 0xca, 0xcb, 0xcd, 0xce, 0xcf];
const HUFFMAN_TABLES = 0xc4;
const SCAN = 0xda;
/** The CRC-32 of the tables of ITU-T T.81, K.3, by class and number. RTP sends no tables, and a receiver assumes these. */
const STANDARD_TABLES: Record<number, number> = { 0: 0x9898900e, 1: 0x57a406eb, 16: 0x06f8f02e, 17: 0xa1415f28 };
/** 4.1: the luminance's sampling in 4:2:2 and 4:2:0, and that of both colours. */
const SAMPLING = { luminance: [0x21, 0x22], colour: 0x11 };

export interface JpegObstacle {
  /** It follows "RTP cannot carry JPEG". */
  what: string;
  /** Encoding it as JPEG again would not help. */
  isTooLarge?: boolean;
}

export function sizeObstacle(width: number, height: number): JpegObstacle | undefined {
  if (Math.max(width, height) <= MAX_JPEG_PIXELS) return undefined;
  return { what: `of ${width}x${height}, which is over ${MAX_JPEG_PIXELS} pixels a side`, isTooLarge: true };
}

function frameObstacle(marker: number, header: Uint8Array): JpegObstacle | undefined {
  const tooLarge = sizeObstacle(read16(header, 3), read16(header, 1));
  if (tooLarge) return tooLarge;
  if (marker !== BASELINE_FRAME) return { what: "that is progressive, or otherwise not baseline" };
  const [components, , luminance = 0, , , blue, blueTable, , red, redTable] = header.subarray(5);
  if (components === 1) return { what: "that is grey" };
  if (components !== 3 || !SAMPLING.luminance.includes(luminance) || blue !== SAMPLING.colour || red !== blue)
    return { what: "that is not sampled as the usual 4:2:0 or 4:2:2" };
  return blueTable === redTable ? undefined : { what: "with a quantisation table for each colour" };
}

function hasStandardTables(tables: Uint8Array): boolean {
  for (let at = 0, end = 0; at < tables.length; at = end) {
    end = at + 17 + tables.subarray(at + 1, at + 17).reduce((sum, count) => sum + count, 0);
    if (Bun.hash.crc32(tables.subarray(at + 1, end)) !== STANDARD_TABLES[tables[at] as number]) return false;
  }
  return true;
}

/** Why RTP cannot carry a picture. `read` gives its bytes from an offset on, and only the headers are asked for. */
export function obstacleToRtp(read: (at: number, length: number) => Uint8Array): JpegObstacle | undefined {
  let isStandard = true;
  for (let at = 2, head = read(at, 4); head.length === 4 && head[0] === 0xff; head = read(at, 4)) {
    const marker = head[1] as number;
    const length = read16(head, 2);
    // Any number of these bytes may come before a marker.
    if (marker === 0xff) {
      at++;
      continue;
    }
    const body = (): Uint8Array => read(at + 4, Math.max(0, length - 2));
    if (marker === SCAN) {
      const [components, , luminance, , blue, , red] = body();
      if (components !== 3) return { what: "with a scan for each colour" };
      isStandard &&= luminance === 0x00 && blue === 0x11 && red === 0x11;
      break;
    }
    if (marker === HUFFMAN_TABLES) isStandard &&= hasStandardTables(body());
    else if (FRAMES.includes(marker)) {
      const obstacle = frameObstacle(marker, body());
      if (obstacle) return obstacle;
    }
    at += 2 + length;
  }
  return isStandard ? undefined : { what: "with Huffman tables of its own" };
}

export const JPEG: Codec = {
  name: "JPEG",
  label: "JPEG",
  media: "video",
  staticType: 26,
  caps: "image/jpeg",
  parser: "jpegparse",
  payloader: "rtpjpegpay",
  depayloader: "rtpjpegdepay",
  carriers: { rtsp: "" },
  isIntraOnly: true,
  mp4: { describe: () => ({ type: "jpeg", codec: "", configuration: Buffer.alloc(0) }) },
  suitsEditors: true,
};
