/** Ways to watch a stream outside the browser, ready to paste into a shell. */
import type { Status, StreamStatus } from "../common/api/types";
import { button, make, setText } from "./dom";

const RECEIVE_PORT = 5000;
/** Not `-fflags nobuffer`: that discards what ffplay reads while probing, which is the key frame sent for it. */
const FFPLAY = "ffplay -flags low_delay -fpsprobesize 0 -analyzeduration 300000 -sync ext";

function quoted(word: string): string {
  return /^[\w.:/@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** A token is never shown: TOKEN stands in its place. */
export function commandsFor(stream: StreamStatus, status: Status, locked: boolean): [string, string][] {
  const { name, tracks } = stream;
  const play = `ros3d-stream play ${quoted(`${location.hostname}:${location.port || 80}`)} --stream ${quoted(name)}`;
  const overUdp: [string, string] = ["UDP", `${play}${locked ? " --token TOKEN" : ""}`];
  const isRtp = tracks[0]?.caps.startsWith("application/x-rtp") ?? true;
  if (status.rtsp_port === null || status.engine !== "native" || !isRtp) {
    return [overUdp, ...clientApiCommands(stream, status, locked, isRtp)];
  }
  const url = `rtsp://${locked ? "viewer:TOKEN@" : ""}${location.hostname}:${status.rtsp_port}/${name}`;
  return [
    ["RTSP", url],
    ["ffplay", `${FFPLAY} ${quoted(url)}`],
    ["GStreamer", `gst-launch-1.0 playbin uri=${quoted(url)} uridecodebin0::source::latency=50`],
    overUdp,
  ];
}

function clientApiCommands(
  { name, tracks }: StreamStatus,
  { keepalive }: Status,
  locked: boolean,
  isRtp: boolean,
): [string, string][] {
  const at = (path: string, query = `port=${RECEIVE_PORT}&stream=${name}`): string =>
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
  const sink = tracks[0]?.media === "audio" ? "audioconvert ! autoaudiosink" : "videoconvert ! autovideosink";
  const source = `udpsrc ${isIPv6 ? "address=:: " : ""}port=${RECEIVE_PORT} ${caps}`;
  return [
    ["ffplay", `${session} ${FFPLAY} ${input}`],
    ["GStreamer", `${session} gst-launch-1.0 ${source} ! decodebin ! ${sink}`],
  ];
}

/** A page served over plain HTTP has no Clipboard API. */
async function copy(code: HTMLElement): Promise<boolean> {
  getSelection()?.selectAllChildren(code);
  try {
    await navigator.clipboard.writeText(code.textContent);
    return true;
  } catch {
    return document.execCommand("copy");
  }
}

export function commandRow(stream: string, [title, command]: [string, string]): HTMLElement {
  const code = make("code", {}, command);
  const copier = button("Copy", `Copy the ${title} line for ${stream}`, async () => {
    setText(copier, (await copy(code)) ? "Copied" : "Selected");
    setTimeout(() => setText(copier, "Copy"), 1500);
  });
  return make("div", { className: "command" }, make("span", {}, title), code, copier);
}
