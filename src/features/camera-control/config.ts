import { AT_START, key, type ValuesOf } from "../../core/config/key";
import type { ConfigPart } from "../../core/config/schema";
import { boolean } from "../../core/config/values";

const KEYS = { autostart: key(boolean, true, AT_START) };

declare module "../../core/config/config" {
  interface Config {
    camera: ValuesOf<typeof KEYS>;
  }
}

export const config: ConfigPart = { sections: { camera: KEYS } };
