/** Request URLs: `rtsp://HOST/STREAM[/RENDITION][/trackID=N][?token=T][&timestamps=capture][&only=video]`. */

/** ffmpeg appends this to the query, and GStreamer to the path. Some clients need it numeric. */
const TRACK = /\/trackID=(\d{1,3})\/?(?=$|\?)/i;
/** The token as `contentBase` writes it. Clients rewrite percent escapes, and leave base64url alone. */
const PATH_TOKEN = /\/token64=([\w-]*)/;

export interface Resource {
  /** `rtsp://HOST:PORT`, as the client wrote it. */
  origin: string;
  /** Nothing for the default stream. */
  stream: string | undefined;
  rendition: string | undefined;
  /** Its place in the description. */
  track: number | undefined;
  token: string | undefined;
  /** See `Reading.keepsTimestamps`. */
  keepsTimestamps: boolean;
  /** As the client wrote it. "video" leaves out all but the first video track. */
  only: string | undefined;
}

export function trackControl(track: number): string {
  return `trackID=${track}`;
}

export function readUrl(url: string): Resource {
  const track = url.match(TRACK)?.[1];
  const [, origin = "", path = "", query = ""] =
    url.replace(TRACK, "").match(/^([a-z]+:\/\/[^/?]*)?([^?]*)\??(.*)$/i) ?? [];
  const inPath = path.match(PATH_TOKEN)?.[1];
  const [name = "", ...rest] = path.replace(PATH_TOKEN, "").split("/").filter(Boolean);
  const parameters = new URLSearchParams(query);
  return {
    origin: origin.replace(/\/\/.*@/, "//"),
    stream: name === "" || name === "*" ? undefined : name,
    rendition: rest.join("/") || undefined,
    track: track === undefined ? undefined : Number(track),
    keepsTimestamps: parameters.get("timestamps") === "capture",
    only: parameters.get("only") ?? undefined,
    token: parameters.get("token") ?? (inPath && Buffer.from(inPath, "base64url").toString()),
  };
}

/**
 * Media3 falls back to TCP on a new connection, with nothing but this URL, so a token from the query has to be in it.
 * It goes in the path: rtspsrc would drop the stream's name along with a query.
 */
export function contentBase({ origin, rendition, token }: Resource, stream: string): string {
  return `${origin}/${stream}/${rendition ? `${rendition}/` : ""}${token ? `token64=${Buffer.from(token).toString("base64url")}/` : ""}`;
}
