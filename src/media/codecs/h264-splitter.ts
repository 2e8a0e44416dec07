/** RFC 6184, in its non-interleaved mode. */
import { read16 } from "../rtp/packet";
import { bodyOf, type Piece, type Splitter, slicesOf } from "./splitter";

const TYPE = 0x1f;
const STAP_A = 24;
const FU_A = 28;
const FU_HEADER_BYTES = 2;
const START = 0x80;
const END = 0x40;

const typeOf = (payload: Uint8Array): number => (payload[0] ?? 0) & TYPE;
const isFragment = (payload: Uint8Array): boolean => typeOf(payload) === FU_A && payload.length >= FU_HEADER_BYTES;
const edgesOf = (fragment: Uint8Array): number => (fragment[1] ?? 0) & (START | END);

/** 5.8. `edges` says whether `body` has the start and the end of the unit whose first byte is `header`. */
function fragments(header: number, body: Uint8Array, edges: number, room: number): Piece[] {
  // One fragment must not be both the start and the end.
  if (edges === (START | END) && body.length < room) return [{ chunks: [[header], body] }];
  return slicesOf(body, room - FU_HEADER_BYTES).map((slice, index, { length }) => {
    const own = (index === 0 ? START : 0) | (index === length - 1 ? END : 0);
    return { chunks: [[(header & ~TYPE) | FU_A, (edges & own) | (header & TYPE)], slice] };
  });
}

function whole(unit: Uint8Array, room: number): Piece[] {
  return fragments(unit[0] as number, unit.subarray(1), START | END, room);
}

/** 5.7.1. Small units stay together, so that many of them do not become as many packets. */
function regrouped(payload: Uint8Array, room: number): Piece[] | undefined {
  const pieces: Piece[] = [];
  let from = 1;
  const closeGroup = (to: number): void => {
    if (to > from) pieces.push({ chunks: [payload.subarray(0, 1), payload.subarray(from, to)] });
    from = to;
  };
  for (let at = 1, end = 1; at < payload.length; at = end) {
    end = at + 2 + read16(payload, at);
    if (end > payload.length) return undefined;
    if (1 + end - from > room) closeGroup(at);
    if (1 + end - at <= room) continue;
    pieces.push(...whole(payload.subarray(at + 2, end), room));
    from = end;
  }
  closeGroup(payload.length);
  return pieces;
}

export const h264Splitter: Splitter = {
  continues: (previous, next) =>
    isFragment(previous) && isFragment(next) && !(edgesOf(previous) & END) && !(edgesOf(next) & START),

  split(run, room) {
    const [first] = run;
    const type = typeOf(first);
    if (type === STAP_A) return regrouped(first, room);
    if (!isFragment(first)) return type > 0 && type < STAP_A ? whole(first, room) : undefined;
    const header = ((first[0] as number) & ~TYPE) | ((first[1] as number) & TYPE);
    const edges = (edgesOf(first) & START) | (edgesOf(run.at(-1) as Uint8Array) & END);
    const body = bodyOf(run, () => FU_HEADER_BYTES);
    return fragments(header, body, edges, room);
  },
};
