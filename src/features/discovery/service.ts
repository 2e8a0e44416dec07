/** What a device says about itself, the same through every back end. */

import { version } from "../../../package.json";
import { CLIENT_API_VERSION } from "../../api/constants";
import { deviceId } from "../../platform/base/device-id";
import { printable } from "../../platform/base/printable";
import { DEFAULT_NAME } from "./config";
import { MAX_LABEL_BYTES } from "./dns";

export const HTTP_TYPE = "_http._tcp";
export const RTSP_TYPE = "_rtsp._tcp";
/** The `product` TXT value that tells our devices from other web servers. */
export const PRODUCT = "ros3d-stream";
const MAX_TXT_BYTES = 255;

export interface Service {
  name: string;
  backend: "auto" | "avahi" | "mdns";
  bind: string | undefined;
  apiPort: number;
  rtspPort: number | undefined;
  /** The default stream comes first. */
  streams: string[];
}

/** One DNS-SD service of a device. */
export interface Offer {
  type: string;
  port: number;
  txt: string[];
}

export interface Announcement {
  /** Says goodbye. It takes a second at most. */
  close(): Promise<void>;
}

/** A name as one DNS label. From the second attempt on it is numbered as Avahi would. */
export function instanceLabel(name: string, attempt = 1): string {
  const suffix = attempt > 1 ? ` #${attempt}` : "";
  const characters = [
    ...(printable(name)
      .replace(/[\p{Zl}\p{Zp}]/gu, " ")
      .trim()
      .normalize() || DEFAULT_NAME),
  ].slice(0, MAX_LABEL_BYTES);
  while (Buffer.byteLength(characters.join("") + suffix) > MAX_LABEL_BYTES) characters.pop();
  return characters.join("") + suffix;
}

export function offersOf({ apiPort, rtspPort, streams }: Pick<Service, "apiPort" | "rtspPort" | "streams">): Offer[] {
  const listed = [...streams];
  while (Buffer.byteLength(`streams=${listed}`) > MAX_TXT_BYTES) listed.pop();
  const identity = [`product=${PRODUCT}`, `id=${deviceId(apiPort)}`];
  const details = [`api=${CLIENT_API_VERSION}`, `version=${version}`, `streams=${listed}`];
  const offers = [{ type: HTTP_TYPE, port: apiPort, txt: ["path=/", ...identity, ...details] }];
  if (rtspPort !== undefined)
    offers.push({ type: RTSP_TYPE, port: rtspPort, txt: [`path=/${listed[0] ?? ""}`, ...identity] });
  return offers;
}
