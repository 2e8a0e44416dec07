/** Reads `push`: the URLs that a stream is published to. Its messages never repeat one, since it may hold a key. */

import { MAIN_RENDITION } from "../../api/constants";
import { key, renditionsIn } from "../../core/config/key";
import type { ConfigPart } from "../../core/config/schema";
import type { Piece } from "../../media/pipeline/insertions";
import { readSrtUrl, srtUrlText } from "../../media/pipeline/srt-url";
import { UserError } from "../../platform/base/errors";
import { addSecret, addSecretsIn, MASK } from "../../platform/base/redact";
import { percentDecoded } from "../../platform/base/url-parts";
import { unbracketed } from "../../platform/libc/target";

const MAX_TARGETS = 8;
/** A shorter stream key may be a word such as "camera", which must not vanish from every other message. */
const MIN_UNMISTAKABLE_LENGTH = 12;
const EXAMPLES = "such as rtsp://HOST:8554/camera, srt://HOST:8890?streamid=ID or rtmp://HOST/app/KEY";
/** An SRT stream id has commas of its own, as in "#!::r=camera,m=publish". */
const SEPARATOR = /[,;]*\s[\s,;]*|[,;]+(?=["']?\w+:\/\/|$)/;
const PARTS = /^(rtsps?|rtmps?|srt):\/\/(?:([^/?]*)@)?([^/?#]*)([^?]*)(?:\?(.*))?$/i;

export interface PushTarget {
  protocol: "rtsp" | "srt" | "rtmp";
  /** With its keys masked, and without the rendition. */
  shown: string;
  rendition?: string;
  /** Of its GStreamer sink, in the order in which they have to be set. */
  properties: Record<string, string | number>;
  /** What no message about it may hold. */
  secrets: string[];
}

interface Address {
  scheme: string;
  /** The host, and the port if one was given. */
  server: URL;
  path: string;
  query: string;
  user: string;
  password: string;
}

type Reading = Omit<PushTarget, "shown" | "rendition"> & { shownTail: string };

function readRtsp({ scheme, server, path, query, user, password }: Address): Reading {
  if (path.length < 2) throw new UserError("needs the path to publish at, as in rtsp://HOST:8554/camera");
  const location = `${scheme}://${server.host}${path}${query && `?${query}`}`;
  return {
    protocol: "rtsp",
    properties: { location, ...(user && { "user-id": user, "user-pw": password }) },
    secrets: [query],
    shownTail: path + (query && `?${MASK}`),
  };
}

function readRtmp({ scheme, server, path, query, user, password }: Address): Reading {
  const segments = path.split("/").filter(Boolean);
  // The application may have a query of its own, as YouTube's backup server does: /live2?backup=1/KEY. MediaMTX's
  // query has a password, which may hold a slash.
  const [, ownQuery, keyAfterQuery] = (segments.length === 1 && query.match(/^(?!.*\bpass=)([^/]*)\/(.+)$/s)) || [];
  const key = keyAfterQuery ?? segments.pop();
  if (key === undefined) throw new UserError("needs the application and the stream key, as in rtmp://HOST/live/KEY");
  const last = keyAfterQuery ?? key + (query && `?${query}`);
  const shown = segments.join("/");
  const application = shown + (ownQuery ? `?${ownQuery}` : "");
  return {
    protocol: "rtmp",
    properties: {
      scheme,
      host: unbracketed(server.hostname),
      port: Number(server.port) || (scheme === "rtmps" ? 443 : 1935),
      application: application || last,
      stream: application && last,
      ...(user && { username: user, password }),
    },
    secrets: [query, key, ownQuery ?? ""],
    shownTail: `${shown && `/${shown}`}${ownQuery ? `?${MASK}` : ""}/${MASK}`,
  };
}

function readSrt({ server, path, query, user }: Address): Reading {
  if (!server.port) throw new UserError("needs a port, as in srt://HOST:8890");
  if (user || path.length > 1) throw new UserError("has no user or path in SRT; give those in ?streamid=");
  const { options } = readSrtUrl(`srt://${server.host}?${query}`);
  if ((options.get("mode") ?? "caller") !== "caller") throw new UserError("calls its server, so leave out mode=");
  const secret = { streamid: options.get("streamid") ?? "", passphrase: options.get("passphrase") ?? "" };
  for (const name of ["mode", ...Object.keys(secret)]) options.delete(name);
  addSecret(secret.passphrase);
  const given = Object.entries(secret).filter(([, value]) => value);
  const shown = [...given.map(([name]) => `${name}=${MASK}`), ...[...options].map((pair) => pair.join("="))].join("&");
  return {
    protocol: "srt",
    properties: { uri: srtUrlText({ server: server.host, options }), ...Object.fromEntries(given) },
    secrets: [query.match(/streamid=([^&]*)/)?.[1] ?? "", secret.streamid],
    shownTail: shown && `?${shown}`,
  };
}

function readTarget(text: string): PushTarget {
  const [, url = text, rendition] = text.match(/^(.*)#([\w-]+)$/s) ?? [];
  const [, typed, credentials = "", authority = "", path = "", query = ""] = url.match(PARTS) ?? [];
  if (!typed || /\p{Cc}/u.test(percentDecoded(url))) throw new UserError(`is not one to publish to, ${EXAMPLES}`);
  const scheme = typed.toLowerCase();
  const server = URL.parse(`${scheme}://${authority}`);
  if (!server || !/^([\w.-]+|\[.*\])$/.test(server.hostname) || server.port === "0") {
    throw new UserError('has no valid HOST[:PORT]; in a password, write "/" as %2F, "?" as %3F and a space as %20');
  }
  const [user = "", password = ""] = credentials.split(/:(.*)/s, 2).map(percentDecoded);
  const read = scheme === "srt" ? readSrt : scheme.startsWith("rtsp") ? readRtsp : readRtmp;
  const { shownTail, secrets, ...rest } = read({ scheme, server, path, query, user, password });
  for (const secret of [password, ...secrets.filter(({ length }) => length >= MIN_UNMISTAKABLE_LENGTH)])
    addSecret(secret);
  return {
    ...rest,
    secrets: secrets.filter(Boolean),
    shown: `${scheme}://${credentials && `${MASK}@`}${server.host}${shownTail}`,
    ...(rendition && rendition !== MAIN_RENDITION && { rendition }),
  };
}

export function pushTargets(text: string): PushTarget[] {
  const urls = (text.match(/^\[(.*)\]$/s)?.[1] ?? text).split(SEPARATOR).filter(Boolean);
  if (urls.length > MAX_TARGETS) throw new UserError(`too many URLs; ${MAX_TARGETS} is the most`);
  const targets: PushTarget[] = [];
  for (const [index, url] of urls.entries()) {
    try {
      const target = readTarget(url.replace(/^(["'])(.*)\1$/, "$2"));
      if (targets.some(({ properties }) => Bun.deepEquals(properties, target.properties))) {
        throw new UserError("is there twice, and the two would push each other out");
      }
      targets.push(target);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      throw new UserError(`${urls.length > 1 ? `URL ${index + 1}` : "the URL"} ${error.message}`);
    }
  }
  return targets;
}

/** The value's text. A variable in a user name, a password or SRT's query is percent-encoded, and so stays one value. */
function pushText(pieces: Piece[]): string {
  return pieces.reduce((before, { kind, text }, index) => {
    const isCredential =
      /:\/\/[^\s/]*$/.test(before) &&
      /^[^\s/,]*@/.test(pieces.slice(index + 1).reduce((all, next) => all + next.text, ""));
    const isEncoded = kind === "variable" && (isCredential || /srt:\/\/\S*\?\S*=\S*$/i.test(before.slice(-1000)));
    return before + (isEncoded ? encodeURIComponent(text.toWellFormed()) : text);
  }, "");
}

export function withoutKeys({ secrets }: PushTarget, message: string): string {
  return secrets.reduce((text, secret) => (secret.length < 4 ? text : text.replaceAll(secret, MASK)), message);
}

declare module "../../core/config/config" {
  interface StreamConfig {
    push: PushTarget[];
  }
}

export const config: ConfigPart = {
  streamKeys: {
    push: key(pushTargets, [], { join: pushText, renditionsIn, noteSecrets: ({ typed }) => addSecretsIn(typed) }),
  },
  keepsRunning: ({ push }) => push.length > 0,
};
