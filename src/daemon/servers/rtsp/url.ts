/** Request URLs: `rtsp://HOST/NAME[/trackID=N][?token=T]`. */

/** ffmpeg appends this to the query, and GStreamer to the path. Some clients need it numeric. */
const TRACK = /\/trackID=(\d{1,3})\/?(?=$|\?)/i;

export interface Resource {
  /** `rtsp://HOST:PORT`, as the client wrote it. */
  origin: string;
  /** Nothing for the default stream. */
  stream: string | undefined;
  track: number | undefined;
  token: string | undefined;
}

export function trackControl(track: number): string {
  return `trackID=${track}`;
}

export function readUrl(url: string): Resource {
  const track = url.match(TRACK)?.[1];
  const [, origin = "", path = "", query = ""] =
    url.replace(TRACK, "").match(/^([a-z]+:\/\/[^/?]*)?([^?]*)\??(.*)$/i) ?? [];
  const name = path.split("/").filter(Boolean).join("/");
  return {
    origin: origin.replace(/\/\/.*@/, "//"),
    stream: name === "" || name === "*" ? undefined : name,
    track: track === undefined ? undefined : Number(track),
    token: new URLSearchParams(query).get("token") ?? undefined,
  };
}

/** With no query: rtspsrc would drop the stream's name along with it. */
export function contentBase({ origin }: Resource, stream: string): string {
  return `${origin}/${stream}/`;
}
