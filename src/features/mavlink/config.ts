/** The values of [mavlink], and what they mean beside the rest of a config. */

import { AUTO_RENDITION, MAIN_RENDITION } from "../../api/constants";
import type { Config, StreamConfig } from "../../core/config/config";
import { optional, type ValuesOf } from "../../core/config/key";
import type { ConfigPart } from "../../core/config/schema";
import { hostIn, isOneMachine, listenAddress, peerAddress, rangeOf } from "../../core/config/udp-address";
import { integer, list, refuse } from "../../core/config/values";
import { UserError } from "../../platform/base/errors";
import { hintAmong } from "../../platform/base/suggest";

/** MAVLink has the components 100 to 105 for cameras. */
export const MAX_CAMERAS = 6;

const isLoopback = (host = ""): boolean => rangeOf(host) === "loopback";

function udpOnly(text: string): string {
  if (!/^(serial:|tcp(in|out)?:\D|tcp(in|out)?:.*:|\/dev\/)/i.test(text)) return text;
  throw new UserError("only UDP is spoken here; put a router such as mavlink-router in between");
}

function systemId(text: string): number | undefined {
  return /^auto$/i.test(text) ? undefined : integer(1, 255)(text);
}

function urlHost(text: string): string | undefined {
  if (/^auto$/i.test(text)) return undefined;
  const host = hostIn(text);
  if (isOneMachine(host) && !host.includes("%")) return host;
  return refuse(text, "this device's address or name, with no port, such as 192.168.144.20");
}

function qualities(text: string): string[] {
  const names = list(String)(text);
  if (names.length === 0) refuse(text, 'one or more qualities, such as "low, main"');
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated !== undefined) throw new UserError(`"${repeated.slice(0, 64)}" is there twice`);
  return names;
}

const KEYS = {
  connect: optional((text) => peerAddress(udpOnly(text), 14_550)),
  listen: optional((text) => listenAddress(udpOnly(text), 14_560)),
  /** Undefined stands for the autopilot's. */
  system_id: optional(systemId),
  host: optional(urlHost),
  /** Undefined stands for `main`, and then the renditions. */
  video: optional(qualities),
};

declare module "../../core/config/config" {
  interface Config {
    mavlink: ValuesOf<typeof KEYS>;
  }
}

/** What a stream's camera announces, in order. A rendition that is for other streams alone is passed over. */
export function announcedQualities({ renditions }: StreamConfig, { video }: Config["mavlink"]): string[] {
  const own = [MAIN_RENDITION, ...renditions.map(({ name }) => name)];
  return video?.filter((name) => name === AUTO_RENDITION || own.includes(name)) ?? own;
}

export const config: ConfigPart = {
  sections: { mavlink: KEYS },
  settle({ mavlink, streams }, source) {
    const renditions = new Set(streams.flatMap((stream) => stream.renditions.map(({ name }) => name)));
    const known = [MAIN_RENDITION, AUTO_RENDITION, ...renditions];
    for (const name of mavlink.video?.filter((each) => !known.includes(each)) ?? [])
      source.report("error", "mavlink", "video", `video: no quality "${name.slice(0, 64)}"${hintAmong(name, known)}`);
  },
  ports: ({ mavlink: { listen } }) =>
    listen ? [{ scheme: "mavlink", transport: "udp", section: "mavlink", key: "listen", port: listen.port }] : [],
};

export function usesMavlink({ mavlink }: Pick<Config, "mavlink">): boolean {
  return mavlink.connect !== undefined || mavlink.listen !== undefined;
}

/** What would leave a ground station without a camera or its picture. `check` and the status both say it. */
export function mavlinkWarnings({ mavlink, api, plainPortsAreLocal, streams }: Config, hasRtsp: boolean): string[] {
  if (!usesMavlink({ mavlink })) return [];
  const names = (some: Config["streams"]): string => some.map(({ name }) => name).join(", ");
  const cameras = streams.slice(0, MAX_CAMERAS);
  const unlisted = cameras.filter((stream) => announcedQualities(stream, mavlink).length === 0);
  const isSent = (stream: StreamConfig): boolean =>
    stream.destinations.some(({ rendition = MAIN_RENDITION }) =>
      announcedQualities(stream, mavlink).includes(rendition),
    );
  const unsent = hasRtsp ? [] : cameras.filter((stream) => !unlisted.includes(stream) && !isSent(stream));
  const isLocal = isLoopback(mavlink.connect?.host) || isLoopback(mavlink.listen?.host);
  const isBound = api.bind !== undefined && rangeOf(api.bind) !== "unspecified";
  return [
    streams.length > MAX_CAMERAS &&
      `MAVLink has room for ${MAX_CAMERAS} cameras, which leaves out ${names(streams.slice(MAX_CAMERAS))}`,
    unlisted.length > 0 &&
      `MAVLink announces no video of ${names(unlisted)}: [mavlink] video names only renditions of other streams`,
    unsent.length > 0 &&
      `MAVLink announces no video of ${names(unsent)}: that needs the RTSP server, or destinations for a quality that is announced`,
    api.view_token !== undefined &&
      "MAVLink never tells the view_token, so a ground station cannot open the video URLs that it is given, and shows no controls",
    isLoopback(api.bind) && "MAVLink's URLs work only on this device, since [api] bind is a loopback address",
    plainPortsAreLocal &&
      "MAVLink's URLs work only on this device, since they name the plain ports, which [tls] only closes",
    isLocal &&
      !isBound &&
      mavlink.host === undefined &&
      "MAVLink's peer is on this device, so the video URLs name a loopback address; set [mavlink] host to the address that the ground station reaches",
  ].filter((warning) => warning !== false);
}
