/** Finds the comment after an INI value. */
import { MEDIA_TYPE } from "../../media/pipeline/tokens";

/** A quote opens a string only at the start of a word or a value, which an apostrophe is not. */
const QUOTED = /(?<=^|[\s=(),!])(?:"(?:\\.|[^"\\])*"|\\".*?\\"|'[^']*'|“[^”]*”|‘[^’]*’)/y;
const CAPS_START = new RegExp(`\\s*${MEDIA_TYPE}`, "y");
const MORE_CAPS = new RegExp(`\\s*(?:!|${MEDIA_TYPE}\\s*(?:[,(;!\\\\]|$))`, "y");

/** Cuts at a "#" or ";" that follows a space and is in neither quotes nor caps. */
export function withoutComment(value: string, isPipeline: boolean): string {
  const matchAt = (pattern: RegExp, offset: number): string | undefined => {
    pattern.lastIndex = offset;
    return pattern.exec(value)?.[0];
  };
  if (/^[#;](\s|$)/.test(value)) return "";
  let inCaps = isPipeline && matchAt(CAPS_START, 0) !== undefined;
  // Quotes around a whole pipeline may have more of the same inside.
  const isWrapped = isPipeline && /^["'][^"']*\s!\s/.test(value);
  for (let offset = isWrapped ? 1 : 0; offset < value.length; offset++) {
    const character = value[offset];
    const quoted = matchAt(QUOTED, offset);
    if (quoted) offset += quoted.length - 1;
    else if (character === "\\" && !/^\s+[#;]\s/.test(value.slice(offset + 1, offset + 80))) offset++;
    else if (character === "!") inCaps = isPipeline && matchAt(CAPS_START, offset + 1) !== undefined;
    else if ((character === "#" || character === ";") && /\s/.test(value[offset - 1] ?? "")) {
      const continuesCaps =
        character === ";" ? matchAt(MORE_CAPS, offset + 1) !== undefined : value.includes(" ! ", offset);
      if (!(inCaps && continuesCaps)) return value.slice(0, offset).trimEnd();
    }
  }
  return value;
}
