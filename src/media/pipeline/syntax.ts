/** Whether GStreamer's grammar takes a text, and where it does not. */
import { MEDIA_TYPE, type Token, tokenise } from "./tokens";

const ENDS_A_NODE = new Set(["element", "property", "reference", "url", "close", "pad"]);
const STARTS_A_NODE = new Set(["element", "reference", "url", "open", "pad"]);
const CAPS = new RegExp(`^${MEDIA_TYPE}`);

function wordAround(text: string, offset: number): string {
  let start = offset;
  while (start > 0 && !/[\s!]/.test(text[start - 1] as string)) start--;
  return (text.slice(start).match(/^\S+/)?.[0] ?? text.slice(offset, offset + 1)).slice(0, 60);
}

function complaintAbout(text: string, token: Token, previous?: Token, next?: Token): string | undefined {
  const word = (): string => wordAround(text, token.start);
  if (token.kind === "invalid") {
    if (/=\s*$/.test(text.slice(token.start, token.end))) return `"${word()}" has no value`;
    return `unexpected "${String.fromCodePoint(text.codePointAt(token.start) as number)}" in ${word()}`;
  }
  if (token.kind === "url" && previous?.kind === "element" && previous.end === token.start && CAPS.test(word())) {
    return `the caps ${word()} need a "!" and an element on each side`;
  }
  if (token.kind === "property") {
    // GStreamer takes a lone quote for part of the value, and the words after it for elements.
    if (/^"[^"]*$/.test(token.raw) && next?.kind === "element") return `${token.key}= has no closing quote`;
    if (token.raw === "!" && next?.kind !== "link" && next?.kind !== "property") return `"${token.key}=" has no value`;
    if (!previous || !["element", "property", "open"].includes(previous.kind)) {
      return `"${token.key}=" follows no element; a property goes after its element, with no "!" between them`;
    }
  }
  if (token.kind === "link") {
    if (!previous) return 'it starts with "!"; put a source in front';
    if (!next) return 'it ends with "!"; is the rest on a line of its own, with no "\\" before it?';
    if (next.kind === "link") return 'two "!" have no element between them; remove one';
    if (!ENDS_A_NODE.has(previous.kind) || !(STARTS_A_NODE.has(next.kind) || next.kind === "property")) {
      return next.kind === "invalid" ? undefined : 'a "!" needs an element on each side';
    }
  }
  return undefined;
}

/** What is wrong with the text's form, if anything. Names and values are GStreamer's to judge. */
export function syntaxError(text: string): string | undefined {
  const tokens = tokenise(text);
  let depth = 0;
  for (const [index, token] of tokens.entries()) {
    const complaint = complaintAbout(text, token, tokens[index - 1], tokens[index + 1]);
    if (complaint) return complaint;
    depth += token.kind === "open" ? 1 : token.kind === "close" ? -1 : 0;
    if (depth < 0) return 'a ")" has no "("';
  }
  if (depth > 0) return 'a "(" has no ")"';
  return tokens.some(({ kind }) => kind === "element" || kind === "url") ? undefined : "it has no element";
}
