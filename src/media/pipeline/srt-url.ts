/** Reads an SRT URL as ffmpeg, OBS, VLC and servers' manuals spell it, for a source and for a push. */
import { UserError } from "../../platform/base/errors";
import { percentDecoded } from "../../platform/base/url-parts";
import { quoted, tokenise, unescaped } from "./tokens";

/** SRT's own limits. */
const PASSPHRASE_BYTES = { min: 10, max: 79 };
const MAX_STREAM_ID_BYTES = 512;
/** No link needs this much, and no value in microseconds is less. SRT would wrap one over 65535 without a word. */
const MAX_LATENCY_MS = 15_000;
const LATENCIES = ["latency", "rcvlatency", "peerlatency"];
/** ffmpeg's other names. */
const ALIASES: Record<string, string> = { srt_streamid: "streamid" };

export interface SrtUrl {
  /** The host and the port, as typed. */
  server: string;
  /** Decoded, and in the order in which they were typed. */
  options: Map<string, string>;
}

/** A "#" is part of a value here, since a stream id usually begins "#!::". Errors go on from "the URL". */
export function readSrtUrl(url: string): SrtUrl {
  const [, listens, server = "", query = ""] = url.match(/^srt:\/\/(@?)([^/?]*)[^?]*(?:\?(.*))?$/is) ?? [];
  const options = new Map<string, string>();
  for (const pair of query.split("&").filter(Boolean)) {
    const [name = "", value = ""] = pair.split(/=(.*)/s, 2);
    options.set(Object.hasOwn(ALIASES, name) ? (ALIASES[name] as string) : name, percentDecoded(value));
  }
  if (listens) options.getOrInsert("mode", "listener");
  for (const name of LATENCIES) {
    const latency = Number(options.get(name) ?? 0);
    if (latency <= MAX_LATENCY_MS) continue;
    const meant =
      latency > 0
        ? `ffmpeg and OBS count in microseconds, so for their ${latency} write ${name}=${Math.round(latency / 1000)}`
        : `write it as in ${name}=200`;
    throw new UserError(`takes ${name} in milliseconds, up to ${MAX_LATENCY_MS}; ${meant}`);
  }
  const { min, max } = PASSPHRASE_BYTES;
  const length = Buffer.byteLength(options.get("passphrase") ?? "");
  if (length > 0 && (length < min || length > max)) throw new UserError(`needs a passphrase of ${min} to ${max} bytes`);
  if (Buffer.byteLength(options.get("streamid") ?? "") > MAX_STREAM_ID_BYTES)
    throw new UserError(`has a streamid of over ${MAX_STREAM_ID_BYTES} bytes`);
  return { server, options };
}

/** As GStreamer reads it. */
export function srtUrlText({ server, options }: SrtUrl): string {
  const query = [...options].map(([name, value]) => `${name}=${encodeURIComponent(value.toWellFormed())}`).join("&");
  return `srt://${server}${query && `?${query}`}`;
}

/** Checks each SRT URL of a pipeline, and rewrites those that GStreamer would misread. */
export function withSrtUrlsRead(description: string): string {
  return tokenise(description).reduceRight((text, token) => {
    const raw = token.kind === "url" ? token.url : token.kind === "property" && token.key === "uri" ? token.raw : "";
    const url = unescaped(raw);
    if (!/^srt:\/\//i.test(url)) return text;
    let read: string;
    try {
      read = srtUrlText(readSrtUrl(url));
    } catch (error) {
      throw error instanceof UserError ? new UserError(`its SRT URL ${error.message}`) : error;
    }
    if (!/#|:\/\/@|srt_streamid=/.test(url)) return text;
    return text.slice(0, token.end - raw.length) + (token.kind === "url" ? read : quoted(read)) + text.slice(token.end);
  }, description);
}
