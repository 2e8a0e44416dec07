/** Finds what the URLs in a text have beyond their scheme, host and port. A camera may put a secret in any of that. */

export type Span = [start: number, end: number];

const MAX_QUOTED_LENGTH = 4096;
const CLOSING_QUOTES: Record<string, RegExp> = {
  '"': /(?<!\\)"(?=[\s,;:.!)]|$)/,
  '\\"': /\\"(?=[\s,;:.!)"]|$)/,
  "'": /'(?=[\s,;:.!)]|$)/,
  "“": /”/,
};
const HOST_AND_PORT = /^(?:[\w.*-]*|\[[\w:.%]+\])(?::[\d*]{1,5})?$/;
/** Our own messages give examples with this host. */
const EXAMPLE_HOST = /^HOST(?::\d+)?$/;

/** A URL in quotes goes on to the closing one, since librtmp takes options after a space. */
function endOf(text: string, from: number): number {
  const opening = text.slice(Math.max(0, from - 24), from).match(/(\\"|["'“])[\w+.-]*:\/\/$/)?.[1];
  const rest = text.slice(from, from + MAX_QUOTED_LENGTH);
  const closing = opening ? rest.search(CLOSING_QUOTES[opening] as RegExp) : -1;
  if (closing >= 0) return from + closing;
  const word = /(?:\\ |\S)*/y;
  word.lastIndex = from;
  return from + (word.exec(text)?.[0] ?? "").replace(/[,;:.)]$/, "").length;
}

export function privateUrlSpans(text: string): Span[] {
  const spans: Span[] = [];
  for (let at = text.indexOf("://"), end = 0; at >= 0; at = text.indexOf("://", end)) {
    const start = at + "://".length;
    end = endOf(text, start);
    const [, authority = "", tail = ""] = text.slice(start, end).match(/^([^/?#]*)(.*)$/s) ?? [];
    const hostAt = authority.lastIndexOf("@") + 1;
    if (EXAMPLE_HOST.test(authority)) continue;
    // With an "@" further on, what looks like the host may be the start of a password that has a "/" in it.
    if (tail.includes("@") || !HOST_AND_PORT.test(authority.slice(hostAt))) spans.push([start, end]);
    else {
      if (hostAt > 0) spans.push([start, start + hostAt - 1]);
      if (tail.length > 1) spans.push([end - tail.length + 1, end]);
    }
  }
  return spans;
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
