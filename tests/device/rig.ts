/** The daemon on the device, as its operator and its viewers reach it from outside. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { httpClient } from "../support/http";
import { must, ROOT, start } from "../support/processes";
import { ADDRESS, eventually } from "./machine";

export const CONFIG = "/etc/ros3d-stream/ros3d-stream.ini";
const URL = `http://${ADDRESS}:9918`;

/** The lines of the first shell block under a heading of docs/guides/deployment.md. */
export function documented(heading) {
  const page = readFileSync(join(ROOT, "docs/guides/deployment.md"), "utf8");
  const [, section] = page.split(new RegExp(`^#+ ${heading}\n`, "m"));
  return section.match(/```sh\n(.*?)\n```/s)[1].split("\n");
}

export async function operatorOf(machine) {
  const token = await machine.must(`sed -n 's/^admin_token = //p' ${CONFIG}`);
  const { admin } = httpClient(URL, token);
  const api = {
    admin,
    stream: async (index = 0) => (await admin("GET", "/api/v1/status").catch(() => undefined))?.body.streams[index],
    reaches: (state, index = 0) =>
      eventually(async () => {
        const stream = await api.stream(index);
        return stream?.state === state && stream;
      }, `the state ${state}`),
    async controls() {
      const { controls } = (await admin("GET", "/api/v1/streams/stream/controls")).body;
      return Object.fromEntries(controls.map((control) => [control.name, control]));
    },
    set: (name, value) => admin("PUT", `/api/v1/streams/stream/controls/${name}`, { value }),
    recording: async (id) => (await admin("GET", `/api/v1/recordings/${id}`)).body,
    /** How many seconds of video ffprobe finds in a recording's file. */
    async secondsIn({ url }) {
      const file = join(temporaryFolder(), "take.mp4");
      const response = await fetch(URL + url, { headers: { Authorization: `Bearer ${token}` } });
      writeFileSync(file, await response.bytes());
      const times = await must(["ffprobe", "-v", "error", "-show_entries", "frame=pts_time", "-of", "csv=p=0", file]);
      return Math.max(...times.match(/^[\d.]+/gm).map(Number));
    },
  };
  return api;
}

/** ffmpeg on one of the device's RTSP paths. It prints the height and the mean brightness of each frame. */
export function watch(path = "stream") {
  const input = ["-rtsp_transport", "tcp", "-analyzeduration", "500000", "-i", `rtsp://${ADDRESS}:8554/${path}`];
  const program = start(["ffmpeg", "-nostdin", "-nostats", ...input, "-vf", "showinfo", "-f", "null", "-"]);
  const frames = () =>
    Array.from(program.stderr.matchAll(/ s:\d+x(\d+) .* mean:\[(\d+)/g), ([, height, mean]) => ({
      height: Number(height),
      brightness: Number(mean),
    }));
  return {
    stop: () => program.kill("SIGKILL"),
    /** Waits for further frames, and returns the last. */
    async decodes(count = 10) {
      const target = frames().length + count;
      await eventually(() => {
        if (program.child.exitCode !== null) throw new Error(`ffmpeg has ended: ${program.stderr.slice(-2000)}`);
        return frames().length >= target;
      }, `frames of ${path}`);
      return frames().at(-1);
    },
  };
}

export async function plays(path) {
  const viewer = watch(path);
  const frame = await viewer.decodes();
  viewer.stop();
  return frame;
}
