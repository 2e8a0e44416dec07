import { key, type ValuesOf } from "../../core/config/key";
import type { ConfigPart } from "../../core/config/schema";
import { boolean, choice, refuse } from "../../core/config/values";

export const DEFAULT_NAME = "Ros3D Streaming";

function serviceName(text: string): string {
  // One DNS label: RFC 6763, section 4.1.1.
  const isValid = text !== "" && Buffer.byteLength(text) <= 63 && !/\p{Cc}/u.test(text);
  return isValid ? text : refuse(text, "a name of 1 to 63 bytes");
}

const KEYS = {
  enabled: key(boolean, true),
  name: key(serviceName, DEFAULT_NAME),
  backend: key(choice("auto", "avahi", "mdns"), "auto"),
};

declare module "../../core/config/config" {
  interface Config {
    discovery: ValuesOf<typeof KEYS>;
  }
}

export const config: ConfigPart = { sections: { discovery: KEYS } };
