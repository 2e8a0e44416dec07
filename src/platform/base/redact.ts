/** Keeps secrets out of logs and replies. */
import { percentDecoded, privateUrlSpans, type Span } from "./url-parts";

export const MASK = "***";
/** Shorter secrets are masked by their place alone: masking every "a" would garble a message and give it away. */
const MIN_SECRET_LENGTH = 4;
/** A shorter part of a URL may be a word such as "stream", and a shorter piece of its path a stream's name. */
const MIN_PRIVATE_LENGTH = { part: 8, pathPiece: 16 };
const URL_PASSWORD = /(:\/\/[^\s:/@]*:)([^\s/]+)(?=@)/g;
const NAMED_SECRET =
  /((?<![\w-])[\w-]{0,40}(?:password|passwd|passphrase|pwd|-pw|secret|token|(?:access|api|stream)[-_]?key)[\w-]{0,40}\s*=\s*(?:\(string\))?)("(?:[^"\\]|\\.)*"|\\"[^"]*\\"|'[^']*'|(?:(?!\\")[^\s&"'])+)/gi;

/** Nobody is shown these. */
const secrets = new Set<string>();
/** Only an operator is shown these. */
const privateTexts = new Set<string>();

/** A backslash before each of `special`, and bytes beyond ASCII in octal, as GLib and GStreamer print a string. */
function escaped(text: string, special: RegExp): string {
  const octal = (run: string): string => Array.from(Buffer.from(run), (byte) => `\\${byte.toString(8)}`).join("");
  return text.replace(special, "\\$&").replace(/\P{ASCII}+/gu, octal);
}

/** A secret as it is, and as a pipeline, a URL, caps and a graph spell it. A graph escapes twice. */
function spellingsOf(secret: string): string[] {
  const once = escaped(secret, /["\\]/g);
  return [
    secret,
    secret.replace(/["\\]/g, "\\$&"),
    secret.replace(/[\s"'\\]/g, "\\$&"),
    encodeURIComponent(secret.toWellFormed()),
    escaped(secret, /[ -*,;-@[-^`{-~]/g),
    once,
    escaped(once, /["\\]/g),
  ];
}

export function addSecret(secret: string | undefined): void {
  if (!secret || secret.length < MIN_SECRET_LENGTH || secret === MASK) return;
  for (const spelling of spellingsOf(secret)) secrets.add(spelling);
}

/** Remembers something that may be a secret, since a program's messages may repeat it with no URL around it. */
export function addPrivateText(text: string): void {
  if (text.length < MIN_PRIVATE_LENGTH.part) return;
  for (const spelling of [text, percentDecoded(text)].flatMap(spellingsOf)) privateTexts.add(spelling);
}

/** Remembers the passwords and the URLs' parts in a value of the config. */
export function addSecretsIn(value: string): void {
  for (const pattern of [URL_PASSWORD, NAMED_SECRET]) {
    for (const match of value.matchAll(pattern)) addSecret(match[2]?.replace(/^(["'])(.*)\1$/, "$2"));
  }
  for (const [start, end] of privateUrlSpans(value)) {
    const part = value.slice(start, end);
    const pieces = part.split(/[/?#&;\s]/).filter(({ length }) => length >= MIN_PRIVATE_LENGTH.pathPiece);
    const values = part.match(/(?<==)[^&;\s]+/g) ?? [];
    // A path goes with its slash, since the whole of one may be a stream's name too.
    for (const text of [value[start - 1] + part, ...pieces, ...values]) addPrivateText(text);
  }
}

function spansOf(texts: Set<string>, text: string): Span[] {
  const spans: Span[] = [];
  for (const each of texts) {
    for (let at = text.indexOf(each); at >= 0; at = text.indexOf(each, at + each.length)) {
      // A path keeps its slash, as it does in a URL.
      spans.push([at + Number(texts === privateTexts && /^[/?]/.test(each)), at + each.length]);
    }
  }
  return spans;
}

function passwordSpans(text: string): Span[] {
  const matches = [URL_PASSWORD, NAMED_SECRET].flatMap((pattern) => [...text.matchAll(pattern)]);
  const named = matches.map(({ 0: whole, 1: lead = "", index }): Span => [index + lead.length, index + whole.length]);
  return [...named, ...spansOf(secrets, text)];
}

/** All spans are found before any is masked, since masking a part of one secret would hide the rest from its search. */
function masked(text: string, spans: Span[], mask = MASK): string {
  let result = "";
  let done = 0;
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    if (start >= done) result += text.slice(done, start) + mask;
    done = Math.max(done, end);
  }
  return result + text.slice(done);
}

/** For an operator, and for whoever runs a command on the config itself. */
export function maskPasswords(text: string): string {
  return masked(text, passwordSpans(text));
}

/** Caps that are passed on from a camera's SDP may repeat its URL. They stay caps, which have no bare "*". */
export function maskUrlsInCaps(caps: string): string {
  return masked(caps, privateUrlSpans(caps), "-");
}

/** For the log, and for any text that may reach someone who is not an operator. */
export function redact(text: string): string {
  return masked(text, [...passwordSpans(text), ...privateUrlSpans(text), ...spansOf(privateTexts, text)]);
}
