/** Stand-ins for IP cameras, made of MediaMTX and ffmpeg. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "./cleanup";
import { requireMediamtx } from "./mediamtx";
import { requireIsolation } from "./network";
import { printed } from "./output";
import { start } from "./processes";

export const PASSWORD = "c4mera-pass";
const VIDEO = ["-f", "lavfi", "-i", "testsrc2=size=320x240:rate=15"];
const AUDIO = ["-f", "lavfi", "-i", "sine=sample_rate=8000"];
const H264 = "-c:v libx264 -pix_fmt yuv420p -preset ultrafast -tune zerolatency -g 15".split(" ");

/** ffmpeg's words up to its output, for H.264 and, if a codec is named, audio. */
export function encoding(audio) {
  return ["ffmpeg", "-nostdin", "-v", "error", "-re", ...VIDEO, ...(audio ? [...AUDIO, "-c:a", audio] : []), ...H264];
}

export const cameraUrl = (port) => `rtsp://viewer:${PASSWORD}@127.0.0.1:${port}/live`;

/** An RTSP camera that asks for a password. Resolves with the function that switches it off. */
export async function rtspCamera(port, audio) {
  requireIsolation();
  const cwd = temporaryFolder();
  const users = [
    { user: "any", permissions: [{ action: "publish" }] },
    { user: "viewer", pass: PASSWORD, permissions: [{ action: "read" }] },
  ];
  const off = { rtmp: false, hls: false, webrtc: false, srt: false };
  const config = { ...off, rtspAddress: `127.0.0.1:${port}`, rtspTransports: ["tcp"], authInternalUsers: users };
  writeFileSync(join(cwd, "mediamtx.yml"), JSON.stringify({ ...config, paths: { live: {} } }));
  const server = start([requireMediamtx(), "mediamtx.yml"], { cwd });
  await printed(server, "listener opened");
  const publisher = start([
    ...encoding(audio),
    "-rtsp_transport",
    "tcp",
    "-f",
    "rtsp",
    `rtsp://127.0.0.1:${port}/live`,
  ]);
  await printed(server, "is publishing");
  return async () => {
    for (const program of [server, publisher]) program.kill("SIGKILL");
    await server.exited;
  };
}

/** How fast the RTP timestamps of received video run, where 1 is real time. */
export function clockRatioOf(packets) {
  const [first, last] = [packets[0], packets.at(-1)];
  return ((last.timestamp - first.timestamp) >>> 0) / 90 / (last.at - first.at);
}
