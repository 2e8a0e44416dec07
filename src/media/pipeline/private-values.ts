/** The properties with which a pipeline may log in somewhere, such as `rtmp2sink stream=KEY`. */
import { addPrivateText, addSecretsIn, MASK, redact } from "../../platform/base/redact";
import { type Token, tokenise, unescaped } from "./tokens";

/** Only these kinds of element reach other machines. */
const ENDPOINT = /(src|sink|bin)\d*$/;
/** Any element that is not known to stay on the device, or to have no login, may have one. */
const WITHOUT_LOGIN =
  /^(videotest|audiotest|v4l2|libcamera|nvargus|nvv4l2|alsa|pulse|(multi)?file|splitmux|fd|shm|(multi)?udp|fake|auto)/;
const PUBLIC_KEYS = ["name", "host", "address"];
const SWITCH = /^(true|false|yes|no)$/i;
/** Under any other key, a number may be a key or a PIN. */
const QUANTITY = /(port|latency|timeout|size|rate|buffers|ttl|mtu)$/;

type Property = Token & { kind: "property" };

function privateProperties(description: string): Property[] {
  let factory = "";
  return tokenise(description).flatMap((token) => {
    if (token.kind !== "property") {
      factory = token.kind === "element" ? token.factory : token.kind === "url" ? "urlsrc" : "";
      return [];
    }
    const mayLogIn = ENDPOINT.test(factory) && !WITHOUT_LOGIN.test(factory);
    // splitmuxsink takes a whole element as its `sink`.
    const isPrivate = (mayLogIn || /^sink(-properties)?$/.test(token.key)) && !PUBLIC_KEYS.includes(token.key);
    const value = unescaped(token.raw);
    return isPrivate && !SWITCH.test(value) && !(QUANTITY.test(token.key) && /^-?\d+$/.test(value)) ? token : [];
  });
}

const isUrl = (value: string): boolean => /^[\w+.-]+:\/\//.test(value);

/** Has them masked wherever a message repeats them. */
export function addPipelineSecrets(description: string): void {
  addSecretsIn(description);
  for (const { raw } of privateProperties(description)) if (!isUrl(unescaped(raw))) addPrivateText(unescaped(raw));
}

/** The pipeline as someone who is not an operator may see it. */
export function publicPipeline(description: string): string {
  const withMasks = privateProperties(description).reduceRight((text, { raw, end }) => {
    const value = unescaped(raw);
    const shown = isUrl(value) ? value.replace(/\s/g, "_") : MASK;
    return text.slice(0, end - raw.length) + shown + text.slice(end);
  }, description);
  return redact(withMasks);
}
