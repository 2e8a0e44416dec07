/** Keeps tokens and the passwords inside pipelines out of logs and replies. */

const MASK = "***";
/** Shorter secrets are masked by their place alone: masking every "a" would garble a message and give it away. */
const MIN_SECRET_LENGTH = 4;
const URL_PASSWORD = /(:\/\/[^\s:/@]*:)([^\s/]+)(?=@)/g;
const NAMED_SECRET =
  /((?<![\w-])[\w-]{0,40}(?:password|passwd|passphrase|pwd|-pw|secret|token|(?:access|api|stream)[-_]?key)[\w-]{0,40}\s*=\s*(?:\(string\))?)("(?:[^"\\]|\\.)*"|\\"[^"]*\\"|'[^']*'|(?:(?!\\")[^\s&"'])+)/gi;

const secrets = new Set<string>();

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

/** Remembers the passwords in a pipeline, since GStreamer's messages may repeat them in any shape. */
export function addSecretsIn(pipeline: string): void {
  for (const pattern of [URL_PASSWORD, NAMED_SECRET]) {
    for (const match of pipeline.matchAll(pattern)) addSecret(match[2]?.replace(/^(["'])(.*)\1$/, "$2"));
  }
}

/** All spans are found before any is masked, since masking a part of one secret would hide the rest from its search. */
export function redact(text: string): string {
  const spans: [start: number, end: number][] = [];
  for (const pattern of [URL_PASSWORD, NAMED_SECRET]) {
    for (const { 0: whole, 1: lead = "", index } of text.matchAll(pattern)) {
      spans.push([index + lead.length, index + whole.length]);
    }
  }
  for (const secret of secrets) {
    for (let at = text.indexOf(secret); at >= 0; at = text.indexOf(secret, at + secret.length)) {
      spans.push([at, at + secret.length]);
    }
  }
  let result = "";
  let done = 0;
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    if (start >= done) result += text.slice(done, start) + MASK;
    done = Math.max(done, end);
  }
  return result + text.slice(done);
}
