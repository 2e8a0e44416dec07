/** Splits a description where GStreamer's own lexer does, so that text it accepts can be told from text it does not. */

export type Token = { start: number; end: number } & (
  | { kind: "element"; factory: string }
  /** `raw` is the value as typed, with its quotes and escapes. */
  | { kind: "property"; key: string; raw: string }
  | { kind: "link"; caps: string | undefined }
  | { kind: "reference"; name: string }
  | { kind: "url"; url: string }
  | { kind: "open" | "close" | "pad" | "invalid" }
);

const SPACE = "[ \\t-\\r]";
const NAME = "\\w[\\w%:-]*";
export const MEDIA_TYPE = "[A-Za-z\\d-]+/[A-Za-z\\d-]+";

const sticky = (source: string): RegExp => new RegExp(source, "y");
const SPACES = sticky(`${SPACE}+`);
const ASSIGNMENT = sticky(`(@preset|${NAME})${SPACE}*=${SPACE}*`);
/** The lexer takes the longest reading, so a space after a backslash goes on, even if that backslash is escaped. */
const BARE = /(?:\\[ \t\v-\r]|[^ \t-\r])+/y;
const QUOTED = /"(?:\\"|[^"])*"|'(?:\\'|[^'])*'/y;
const URL_START = /[A-Za-z][A-Za-z\d+,.-]*:\/\/|\.{0,2}\//y;
const BIN = sticky(`(?:${NAME}${SPACE}*\\.${SPACE}*)?\\(`);
const REFERENCE = sticky(`(${NAME})\\.(?:${NAME})?`);
const PAD = sticky(`[.,]${SPACE}*${NAME}`);
const IDENTIFIER = sticky(NAME);
const CAPS_LINK = sticky(`[!:]${SPACE}*(?=${MEDIA_TYPE})((?:\\\\.|[^\\\\!])*)!`);
const CAPS_LINK_ALL = sticky(`[!:]${SPACE}*(?=${MEDIA_TYPE})((?:\\\\.|[^\\\\!])*):`);

function tokenAt(text: string, start: number): Token {
  const at = (pattern: RegExp, offset = start): RegExpExecArray | null => {
    pattern.lastIndex = offset;
    return pattern.exec(text);
  };
  const span = (match: RegExpExecArray): { start: number; end: number } => ({ start, end: start + match[0].length });
  /** The longer reading wins, so `"a b"` is one value and so is `"a"!`. */
  const valueEnd = (offset: number): number =>
    offset + Math.max(at(BARE, offset)?.[0].length ?? 0, at(QUOTED, offset)?.[0].length ?? 0);

  let match = at(ASSIGNMENT);
  if (match) {
    const from = span(match).end;
    const end = valueEnd(from);
    if (end === from) return { kind: "invalid", ...span(match) };
    return { kind: "property", key: match[1] as string, raw: text.slice(from, end), start, end };
  }
  match = at(URL_START);
  if (match) {
    const end = valueEnd(span(match).end);
    return { kind: "url", url: text.slice(start, end), start, end };
  }
  match = at(CAPS_LINK) ?? at(CAPS_LINK_ALL);
  if (match) return { kind: "link", caps: match[1]?.trim(), ...span(match) };
  match = at(BIN);
  if (match) return { kind: "open", ...span(match) };
  match = at(REFERENCE);
  if (match) return { kind: "reference", name: match[1] as string, ...span(match) };
  match = at(IDENTIFIER);
  if (match) return { kind: "element", factory: match[0], ...span(match) };
  match = at(PAD);
  if (match) return { kind: "pad", ...span(match) };
  const end = start + 1;
  if (text[start] === "!" || text[start] === ":") return { kind: "link", caps: undefined, start, end };
  return { kind: text[start] === ")" ? "close" : "invalid", start, end };
}

export function tokenise(text: string): Token[] {
  const tokens: Token[] = [];
  for (let offset = 0; ; ) {
    SPACES.lastIndex = offset;
    offset += SPACES.exec(text)?.[0].length ?? 0;
    if (offset >= text.length) return tokens;
    const token = tokenAt(text, offset);
    tokens.push(token);
    offset = token.end;
  }
}

/** A property's value as its element receives it. Between further quotes inside it, backslashes stay. */
export function unescaped(raw: string): string {
  const inner = raw.startsWith('"') && raw.endsWith('"') ? raw.slice(1, -1) : raw;
  return inner.replace(/\\(.?)|"(?:\\"|[^"])*"?/gs, (whole, escaped?: string) => escaped ?? whole);
}

/** Writes a value so that an element receives exactly it. */
export function quoted(value: string): string {
  return /^[\w./:,@+-]+$/.test(value) ? value : `"${value.replace(/["\\]/g, "\\$&")}"`;
}
