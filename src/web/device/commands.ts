/** Ways to watch a stream outside the browser, ready to paste into a shell. */
import { AUTO_RENDITION, MAIN_RENDITION } from "../../api/constants";
import type { Status, StreamStatus } from "../../api/types";
import { streamPath } from "../base/device";

const RECEIVE_PORT = 5000;
/** Not `-fflags nobuffer`: that discards what ffplay reads while probing, which is the key frame sent for it. */
const FFPLAY = "ffplay -flags low_delay -fpsprobesize 0 -analyzeduration 300000 -sync ext";

function quoted(word: string): string {
  return /^[\w.:/@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** A token is never shown: TOKEN stands in its place. */
export function commandsFor(
  stream: StreamStatus,
  status: Status,
  locked: boolean,
  quality: string,
): [string, string][] {
  const { name, tracks } = stream;
  const rendition = quality === AUTO_RENDITION || quality === MAIN_RENDITION ? undefined : quality;
  // Behind a proxy, the page's port is not one that `play` can use.
  const isDirect = location.protocol === "http:" && location.pathname === "/";
  const tls = location.protocol === "https:" && status.tls?.port === Number(location.port || 443) ? status.tls : null;
  const host = tls ? location.origin : isDirect ? `${location.hostname}:${location.port || 80}` : location.hostname;
  const { rtsp_port } = tls ?? status;
  const play = `ros3d-stream play ${quoted(host)} --stream ${quoted(name)}${rendition ? ` --rendition ${quoted(rendition)}` : ""}`;
  const overUdp: [string, string] = ["UDP", `${play}${locked ? " --token TOKEN" : ""}`];
  const mp4 = new URL(streamPath(name, "live.mp4"), location.href);
  if (locked) mp4.searchParams.set("token", "TOKEN");
  if (rendition) mp4.searchParams.set("rendition", rendition);
  const overHttp: [string, string][] = status.engine === "native" ? [["MP4", mp4.href]] : [];
  const isRtp = rendition !== undefined || (tracks[0]?.caps.startsWith("application/x-rtp") ?? true);
  if (rtsp_port === null || status.engine !== "native" || !isRtp) {
    return [overUdp, ...clientApiCommands(stream, status, { locked, isRtp, rendition }), ...overHttp];
  }
  const url = `${tls ? "rtsps" : "rtsp"}://${locked ? "viewer:TOKEN@" : ""}${location.hostname}:${rtsp_port}/${name}${rendition ? `/${rendition}` : ""}`;
  return [
    ["RTSP", url],
    ["ffplay", `${FFPLAY} ${quoted(url)}`],
    ["GStreamer", `gst-launch-1.0 playbin uri=${quoted(url)} uridecodebin0::source::latency=50`],
    overUdp,
    ...overHttp,
  ];
}

function clientApiCommands(
  { name, tracks }: StreamStatus,
  { keepalive }: Status,
  { locked, isRtp, rendition }: { locked: boolean; isRtp: boolean; rendition: string | undefined },
): [string, string][] {
  const chosen = `stream=${name}${rendition ? `&rendition=${rendition}` : ""}`;
  const at = (path: string, query = `port=${RECEIVE_PORT}&${chosen}`): string =>
    quoted(new URL(`${path}?${locked ? "token=TOKEN&" : ""}${query}`, location.href).href);
  // The packets come by the IP version that curl has used, and the player listens on one.
  const isIPv6 = location.hostname.startsWith("[");
  const curl = `curl -${isIPv6 ? "g" : "4"}fsS`;
  // The loop keeps the session alive. Its echo fails once the player has gone, which ends it.
  const alive = `sleep ${Math.min(3, keepalive / 2)} && echo && ${curl} -X POST ${at("alive", "id=")}$id`;
  // The first sleep lets the player bind its port, since the gst-launch engine does not send a key frame twice.
  const session = `{ sleep 1; id=$(${curl} -X POST ${at("start")}) && while ${alive}; do :; done; } |`;
  const input = isRtp
    ? `-protocol_whitelist http,tcp,udp,rtp ${at("stream.sdp")}`
    : quoted(`udp://${isIPv6 ? "[::]" : "0.0.0.0"}:${RECEIVE_PORT}`);
  const caps = `caps="$(${curl} ${at("info")} | head -1)"`;
  const sink =
    !rendition && tracks[0]?.media === "audio" ? "audioconvert ! autoaudiosink" : "videoconvert ! autovideosink";
  const source = `udpsrc ${isIPv6 ? "address=:: " : ""}port=${RECEIVE_PORT} ${caps}`;
  return [
    ["ffplay", `${session} ${FFPLAY} ${input}`],
    ["GStreamer", `${session} gst-launch-1.0 ${source} ! decodebin ! ${sink}`],
  ];
}
