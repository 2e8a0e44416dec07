/** Web pages and word processors put in spaces that GStreamer does not know. */

const ODD = "\\u0085\\u00a0\\u1680\\u180e\\u2000-\\u200b\\u2028\\u2029\\u202f\\u205f\\u2060\\u3000\\ufeff";
const QUOTED = `(?<![^\\s=(),!${ODD}])(?:"(?:\\\\.|[^"\\\\])*"|'[^']*')`;
/** In a caption or a file's name, one between two words is meant, as in the names of macOS's screen recordings. */
const WORDS = `\\b(?:text|title|location)=(?!["'])(?:[^\\s${ODD}]|[${ODD}](?![\\s!${ODD}]|[\\w-]+=|$))+`;
const FOUND = new RegExp(`(\\\\.|${QUOTED}|${WORDS})|[${ODD}]`, "gs");

export function withPlainSpaces(text: string): string {
  return text.replace(FOUND, (_, kept?: string) => kept ?? " ");
}
