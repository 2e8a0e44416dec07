import { tokenise } from "./tokens";

/** Up to the last "@" before the path. GStreamer ends the password at the first, and takes the rest for the host. */
const USER_INFO = /^("?(?:rtsp[a-z]*|https?|rtmps?):\/\/)([^\s/?]*)(?=@)/i;

/** Percent-encodes each "@" and "#" inside a URL's user name or password. */
export function withEncodedUserInfo(description: string): string {
  const encode = (_: string, scheme: string, info: string): string =>
    scheme + info.replace(/[@#]/g, encodeURIComponent);
  return tokenise(description).reduceRight((text, token) => {
    const value = token.kind === "property" ? token.raw : token.kind === "url" ? token.url : "";
    return text.slice(0, token.end - value.length) + value.replace(USER_INFO, encode) + text.slice(token.end);
  }, description);
}
