/** Keeps tokens and the passwords inside pipelines out of logs and replies. */

const MASK = "***";
/** Shorter secrets are masked by their place alone: masking every "a" would garble a message and give it away. */
const MIN_SECRET_LENGTH = 4;
const URL_PASSWORD = /(:\/\/[^\s:/@]*:)([^\s/]+)(?=@)/g;
const NAMED_SECRET =
  /((?<![\w-])[\w-]{0,40}(?:password|passwd|passphrase|pwd|-pw|secret|token|(?:access|api|stream)[-_]?key)[\w-]{0,40}\s*=\s*(?:\(string\))?)("(?:[^"\\]|\\.)*"|\\"[^"]*\\"|'[^']*'|(?:(?!\\")[^\s&"'])+)/gi;

const secrets = new Set<string>();

export function addSecret(secret: string | undefined): void {
  if (secret && secret.length >= MIN_SECRET_LENGTH && secret !== MASK) secrets.add(secret);
}

/** Remembers the passwords in a pipeline, since GStreamer's messages may repeat them in any shape. */
export function addSecretsIn(pipeline: string): void {
  for (const pattern of [URL_PASSWORD, NAMED_SECRET]) {
    for (const match of pipeline.matchAll(pattern)) addSecret(match[2]?.replace(/^(["'])(.*)\1$/, "$2"));
  }
}

export function redact(text: string): string {
  let result = text.replace(URL_PASSWORD, `$1${MASK}`).replace(NAMED_SECRET, `$1${MASK}`);
  for (const secret of secrets) result = result.replaceAll(secret, MASK);
  return result;
}
