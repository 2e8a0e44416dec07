/** What the daemon and a clipper's process say to each other. Times are milliseconds since 1970. */
import type { Piece } from "../../../platform/base/pieces";
import type { Reason } from "../../../platform/base/refusal";
import type { Span } from "./spans";
import type { Range } from "./times";

/** How far ahead of `at` fragments look for a key frame to end at. */
export const REACH_MS = { first: 6000, last: 96_000 };

export interface ListedFile extends Span {
  path: string;
  isGrowing: boolean;
}

export interface FragmentsWish {
  at: number;
  /** The browser has what comes before `at`. */
  continues: boolean;
  /** What to convert each to, as RFC 6381 names it. Without it, only what no browser plays is converted. */
  video?: string | undefined;
  audio?: string | undefined;
}

export type Job = { files: ListedFile[] } & (
  | { type: "clip"; range: Range; isOpenEnded: boolean }
  | { type: "fragments"; wish: FragmentsWish }
);

/** Each gets one answer, and a job ends the one before it. */
export type ClipperCommand = Job | { type: "read"; at: number; length: number };

export interface Product {
  headers: Record<string, string>;
  pieces: Piece[];
}

/** `bytes` is followed by a message that holds nothing but those. */
export type ClipperReport =
  | { type: "ready"; size: number; headers: Record<string, string>; tag: string }
  | { type: "bytes" }
  | { type: "refused"; reason: Reason; message: string };
