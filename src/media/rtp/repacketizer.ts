/** Cuts packets that are too large for a viewer's path into smaller ones of the same payload format. */

import { codecNamed } from "../codecs";
import type { Piece, Run, Splitter } from "../codecs/splitter";
import { hasMarker, payloadOf, RTP_HEADER, sequenceOf, setTimestamp, timestampOf } from "./packet";
import type { Part } from "./ring";

/** A packet, as what lies end to end in it. */
type Chunks = Piece["chunks"];

/** The viewers of a track are sent a part one after the other, and so share the work on it. */
let latest: { part: Part; maxBytes: number; result: Part } | undefined;

/**
 * The part with no packet over `maxBytes`, save one that its format cannot cut, and none too short to be RTP. It is the
 * same part if nothing has to change. Its sequence numbers mean nothing otherwise, so it has to be renumbered.
 */
export function repacketize(part: Part, encoding: string, maxBytes: number): Part {
  if (part.sizes.every((size) => size >= RTP_HEADER && size <= maxBytes)) return part;
  if (latest?.part !== part || latest.maxBytes !== maxBytes) {
    const packets = refitted(packetsOf(part), codecNamed(encoding)?.webrtc?.splitter, maxBytes);
    latest = { part, maxBytes, result: { ...part, ...laidOut(packets) } };
  }
  return latest.result;
}

function packetsOf({ data, sizes }: Part): Uint8Array[] {
  const packets: Uint8Array[] = [];
  for (let index = 0, at = 0; index < sizes.length; at += sizes[index++] as number) {
    if ((sizes[index] as number) >= RTP_HEADER) packets.push(data.subarray(at, at + (sizes[index] as number)));
  }
  return packets;
}

/** The later fragments of a unit are cut along with a large one. Alone, each 1400-byte packet would become two. */
function refitted(packets: Uint8Array[], splitter: Splitter | undefined, maxBytes: number): Chunks[] {
  const result: Chunks[] = [];
  for (let from = 0, to = 1; from < packets.length; from = to++) {
    const first = packets[from] as Uint8Array;
    if (first.length <= maxBytes || !splitter) {
      result.push([first]);
      continue;
    }
    const run: Run = [payloadOf(first)];
    // Padding alone is of no use to the viewer.
    if (run[0].length === 0) continue;
    for (; to < packets.length && follows(packets[to - 1] as Uint8Array, packets[to] as Uint8Array); to++) {
      const next = payloadOf(packets[to] as Uint8Array);
      if (next.length === 0 || !splitter.continues?.(run.at(-1) as Uint8Array, next)) break;
      run.push(next);
    }
    const pieces = splitter.split(run, maxBytes - RTP_HEADER);
    if (pieces) result.push(...withHeaders(pieces, packets[to - 1] as Uint8Array));
    else result.push(...packets.slice(from, to).map((packet) => [packet]));
  }
  return result;
}

/** Relayed packets may have been lost or reordered on their way here. */
function follows(previous: Uint8Array, next: Uint8Array): boolean {
  return !hasMarker(previous, 0) && sequenceOf(next, 0) === ((sequenceOf(previous, 0) + 1) & 0xffff);
}

/**
 * The new packets have the fixed header alone. Padding, contributing sources and extensions describe the packet that
 * they came in, and could fill a new one by themselves.
 */
function withHeaders(pieces: Piece[], model: Uint8Array): Chunks[] {
  return pieces.map(({ chunks, ticks }, index) => {
    const header = Uint8Array.from(model.subarray(0, RTP_HEADER));
    header[0] = 0x80;
    // The marker ends a frame of video, and begins a talkspurt of audio (RFC 3551, 4.1).
    if (index !== (ticks === undefined ? pieces.length - 1 : 0)) header[1] = (model[1] as number) & 0x7f;
    if (ticks) setTimestamp(header, 0, (timestampOf(model, 0) + ticks) >>> 0);
    return [header, ...chunks];
  });
}

function laidOut(packets: Chunks[]): Pick<Part, "data" | "sizes"> {
  const sizes = packets.map((chunks) => chunks.reduce((sum, { length }) => sum + length, 0));
  const data = Buffer.allocUnsafe(sizes.reduce((sum, size) => sum + size, 0));
  let at = 0;
  for (const chunks of packets) {
    for (const chunk of chunks) {
      data.set(chunk, at);
      at += chunk.length;
    }
  }
  return { data, sizes };
}
