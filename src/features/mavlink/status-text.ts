import { printable } from "../../platform/base/printable";
import { MESSAGES, type Outgoing } from "./messages";

const SEVERITY_WARNING = 4;
const CHUNK_BYTES = MESSAGES.STATUSTEXT.fields.text.bytes;
const MAX_LENGTH = 4 * CHUNK_BYTES - 1;

let lastId = 0;

/** A warning for the pilot. The last chunk is the one with a NUL, even if that leaves it empty. */
export function statusTexts(text: string): Outgoing[] {
  // Each chunk is read by itself, so no character may have several bytes.
  const bytes = Buffer.from(
    printable(text)
      .replace(/[^ -~]/gu, "?")
      .slice(0, MAX_LENGTH),
  );
  const length = Math.floor(bytes.length / CHUNK_BYTES) + 1;
  lastId = (lastId % 0xffff) + 1;
  return Array.from({ length }, (_, chunkSeq) => ({
    name: "STATUSTEXT",
    fields: {
      severity: SEVERITY_WARNING,
      text: bytes.subarray(chunkSeq * CHUNK_BYTES),
      id: length > 1 ? lastId : 0,
      chunkSeq,
    },
  }));
}
