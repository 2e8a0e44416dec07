import { tokenise } from "./tokens";

/** Up to the last "@" before the path. GStreamer ends the password at the first, and takes the rest for the host. */
const USER_INFO = /^("?(?:rtsp[a-z]*|https?|rtmps?):\/\/)([^\s/?#]*)(?=@)/i;

/** Writes each "@" inside a URL's user name or password as %40. */
export function withEncodedAtSigns(description: string): string {
  return tokenise(description).reduceRight((text, token) => {
    const value = token.kind === "property" ? token.raw : token.kind === "url" ? token.url : "";
    const encoded = value.replace(USER_INFO, (_, scheme: string, info: string) => scheme + info.replaceAll("@", "%40"));
    return text.slice(0, token.end - value.length) + encoded + text.slice(token.end);
  }, description);
}
