/** Turns what a user typed into a description for gst_parse_launch. Text that GStreamer accepts keeps its meaning. */
import { UserError } from "../../platform/base/errors";
import { PipedProgram, PROGRAM, readAsCommand } from "./command";
import { withElementAfterCaps, withEndsMarked } from "./endings";
import { Insertions, type Piece } from "./insertions";
import { withEncodedUserInfo } from "./passwords";
import { withPlainSpaces } from "./spaces";
import { withSrtUrlsRead } from "./srt-url";
import { syntaxError } from "./syntax";
import { type Token, tokenise } from "./tokens";
import { takeUdpSinks, type UdpSinks } from "./udp-sinks";

export const MAX_PIPELINE_LENGTH = 16_384;

/** Properties shown to people, in which a quote or a "!" may well be meant. */
const FREE_TEXT = /^(text|.*-format|title|.*comment)$/;
const MAY_HOLD_A_BANG = /location|uri|pass|-pw|secret|token|key$/;

function isForAShell(token: Token): boolean {
  if (token.kind === "link") {
    return /\\[()[\]{}<>\n]|\\[ \t]+\n|['‘’“”\u00a0]/.test(token.caps?.replace(/"(?:\\.|[^"\\])*"/g, "") ?? "");
  }
  if (token.kind !== "property") return false;
  if (/(?<!\\)\\$/.test(token.raw)) return true;
  if (/caps$/.test(token.key) && token.raw.includes("\\\n")) return true;
  // GStreamer keeps single quotes as part of the value, which makes no number, choice or file name.
  return !FREE_TEXT.test(token.key) && /^('.*'$|[‘“”„]|~\/|[^"].*[\u00a0\u200b]|[\w.]+;$)/s.test(token.raw);
}

function isNative(text: string): boolean {
  const startsWithProgram = PROGRAM.test(text.match(/^\S*/)?.[0] ?? "");
  return !startsWithProgram && !syntaxError(text) && !tokenise(text).some(isForAShell);
}

function withoutOuterQuotes(text: string, adjusted: Set<string>): string {
  const inner = text.match(/^(["'])(.*)\1$/s)?.[2]?.trim();
  if (inner === undefined || inner.includes('\\"') || !isNative(withElementAfterCaps(inner))) return text;
  adjusted.add("dropped the outer quotes");
  return inner;
}

/** gst-rtsp-server's brackets, which people also write with no space before the last. */
function withoutOuterBrackets(text: string, adjusted: Set<string>): string {
  const inner = text.match(/^\((.*)\)$/s)?.[1]?.trim();
  if (inner === undefined || syntaxError(withElementAfterCaps(inner))) return text;
  adjusted.add("dropped the outer brackets");
  return inner;
}

/** In `pt=96! udpsink` and `pt=96!udpsink`, GStreamer takes the "!" for part of the value. */
function withSpacedLinks(text: string, adjusted: Set<string>): string {
  let result = text;
  for (let index = 0, tokens = tokenise(result); index < tokens.length; index++) {
    const token = tokens[index] as Token;
    if (token.kind !== "property") continue;
    const [, value, rest] = token.raw.match(/^("[^"]*"|[^"'!\\]+)!(.*)$/s) ?? [];
    if (value === undefined) continue;
    const isOpaque = !value.startsWith('"') && (FREE_TEXT.test(token.key) || MAY_HOLD_A_BANG.test(token.key));
    const feedsNext = rest === "" && ["element", "reference", "invalid"].includes(tokens[index + 1]?.kind ?? "");
    if (!feedsNext && (isOpaque || !/^[a-z]\w+($|[!/.])/.test(rest ?? ""))) continue;
    const bang = token.end - token.raw.length + value.length;
    result = `${result.slice(0, bang)} ! ${result.slice(bang + 1).trimStart()}`;
    tokens = tokenise(result);
    adjusted.add('put spaces around "!"');
  }
  return result;
}

function tidy(text: string, adjusted: Set<string>): string {
  const unquoted = withoutOuterQuotes(text, adjusted);
  const spaced = withPlainSpaces(unquoted);
  if (spaced !== unquoted) adjusted.add("replaced typographic spaces");
  return withElementAfterCaps(withSpacedLinks(withoutOuterBrackets(spaced.trim(), adjusted), adjusted));
}

function readText(typed: string): { text: string; adjusted: Set<string> } {
  const bare = typed.match(/^(`+)(?:\w*\n)?([^`]+)\1$/)?.[2]?.trim() ?? typed;
  const adjusted = new Set(bare === typed ? [] : ["dropped the backticks"]);
  const ifNative = new Set(adjusted);
  let text = tidy(bare, ifNative);
  if (isNative(text)) return { text, adjusted: ifNative };
  text = tidy(readAsCommand(bare, adjusted), adjusted);
  // A second reading is for a pipeline quoted as a whole that has shell quotes inside as well.
  if (syntaxError(text) && /['"\\]/.test(text)) text = tidy(readAsCommand(text, adjusted), adjusted);
  return { text, adjusted };
}

export interface Normalised extends UdpSinks {
  /** What was changed, for the user to read. */
  adjustments: string[];
  passwordWarning?: string;
}

function readWithValues(insertions: Insertions): { text: string; adjusted: Set<string> } {
  const requireSyntax = (text: string): string => {
    const complaint = syntaxError(text);
    if (complaint) throw new UserError(insertions.asTyped(complaint));
    return text;
  };
  try {
    const { text, adjusted } = readText(insertions.masked.trim());
    return { text: requireSyntax(insertions.fill(requireSyntax(text))), adjusted };
  } catch (error) {
    if (!(error instanceof PipedProgram)) throw error;
    throw new PipedProgram(insertions.asTyped(error.command), insertions.asTyped(error.pipeline));
  }
}

/** Throws a UserError that says what is wrong with a text that cannot be read in any way. */
export function normalisePipeline(typed: string | Piece[]): Normalised {
  const pieces: Piece[] = typeof typed === "string" ? [{ kind: "typed", text: typed }] : typed;
  const whole = pieces.map(({ text }) => text).join("");
  if (whole.length > MAX_PIPELINE_LENGTH) throw new UserError(`it is longer than ${MAX_PIPELINE_LENGTH} characters`);
  if (whole.includes("\0")) throw new UserError("it holds a NUL character");
  const { text, adjusted } = readWithValues(new Insertions(pieces));
  const encoded = withEncodedUserInfo(text);
  const readable = withSrtUrlsRead(encoded);
  const marked = withEndsMarked(readable);
  if (marked !== readable) adjusted.add("marked the element in which the track ends");
  const taken = takeUdpSinks(marked);
  if (taken.description !== marked) {
    const list = taken.destinations.join(", ");
    adjusted.add(list ? `turned the UDP sink into destinations = ${list}` : "dropped the UDP sink");
  }
  const passwordWarning =
    encoded === text
      ? undefined
      : 'a URL has a bare "@" or "#" in its user name or password; write them as %40 and %23, which is how they are read';
  return { ...taken, adjustments: [...adjusted], passwordWarning };
}
