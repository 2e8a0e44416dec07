import { randomBytes } from "node:crypto";
import { accessSync, chmodSync, constants, lstatSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { type NewStream, writeConfig } from "../core/config/write";
import { H264_ENCODERS } from "../media/codecs/h264-encoders";
import { chainOf, type Encoder } from "../media/pipeline/encoders";
import { messageOf, UserError } from "../platform/base/errors";
import { runJob } from "../worker/protocol/job";
import type { Camera } from "../worker/protocol/jobs";
import { explainDeniedCameras } from "./camera-access";
import type { INIT } from "./commands";
import { isSharedWithService, PACKAGED_CONFIG } from "./service/needs";
import type { Invocation } from "./shared/invocation";
import { timesFor } from "./trial-times";

const TEST_PATTERN: Camera = {
  name: "A test pattern, as no camera works here",
  source: "videotestsrc is-live=true pattern=ball ! video/x-raw,width=640,height=360,framerate=30/1",
};
const { timeoutSeconds, timeoutMs } = timesFor({ stall_timeout: 6 });

const pipelineOf = (camera: Camera, encoder: Encoder): string =>
  `${camera.source} ! ${chainOf(encoder, { bitrate: 3000, keyDistance: 60 })} ! rtph264pay name=stream`;

function controlsOf({ controls = [] }: Camera, { bitrateControl = "bitrate" }: Encoder): string[] {
  return controls.length > 0 ? [`encoder.${bitrateControl}`, ...controls.map((name) => `camera.${name}`)] : [];
}

/** Runs the pair, and returns why it does not work, if it does not. */
async function faultOf(camera: Camera, encoder: Encoder): Promise<string | undefined> {
  const details = {
    pipeline: pipelineOf(camera, encoder),
    controls: camera.controls?.length ? controlsOf(camera, encoder) : undefined,
    adaptive_bitrate: undefined,
    renditions: [],
    transcode: "auto" as const,
    timeoutSeconds,
    watchSeconds: 0,
  };
  return runJob("examine", details, { timeoutMs }).then(
    ({ problems, failure }) => problems.find(({ severity }) => severity === "error")?.message ?? failure,
    messageOf,
  );
}

/** Being installed proves nothing: a hardware encoder may lack its device, its driver or the right to open it. */
async function workingEncoders(): Promise<[Encoder, ...Encoder[]]> {
  const installed = await runJob("names", {}, { timeoutMs: 60_000 });
  const working: Encoder[] = [];
  for (const encoder of H264_ENCODERS.filter(({ factory }) => installed.includes(factory))) {
    const fault = await faultOf(TEST_PATTERN, encoder);
    if (fault) console.log("%s", `${encoder.factory} does not work: ${fault}`);
    else if (working.push(encoder) && encoder.label === "software") break;
  }
  const [best, ...others] = working;
  if (best) return [best, ...others];
  throw new UserError("no H.264 encoder works here; install one: sudo apt install gstreamer1.0-plugins-ugly");
}

async function streamOf(camera: Camera, encoders: [Encoder, ...Encoder[]]): Promise<NewStream> {
  let fault: string | undefined;
  for (const encoder of encoders) {
    fault = camera === TEST_PATTERN ? undefined : await faultOf(camera, encoder);
    const note = `${camera.name}, encoded by ${encoder.factory} (${encoder.label}).`;
    if (!fault)
      return { note, pipeline: pipelineOf(camera, encoder), controls: controlsOf(camera, encoder), works: true };
  }
  return { note: `${camera.name} did not work: ${fault}`, pipeline: pipelineOf(camera, encoders[0]), works: false };
}

function writing(file: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    throw new UserError(`cannot write ${file}: ${messageOf(error)}`);
  }
}

export async function run({ operands }: Invocation<typeof INIT>): Promise<number> {
  const [file = "ros3d-stream.ini"] = operands;
  writing(file, () => {
    if (lstatSync(file, { throwIfNoEntry: false }))
      throw new Error("it already exists; name another file, or move it away");
    accessSync(dirname(file), constants.W_OK);
  });
  const encoders = await workingEncoders();
  const cameras = await runJob("cameras", {}, { timeoutMs }).catch((error) => {
    console.log("%s", `cannot list the cameras: ${messageOf(error)}`);
    return [];
  });
  const streams: NewStream[] = [];
  for (const camera of cameras) {
    const stream = await streamOf(camera, encoders);
    if (stream.works || !camera.isGuess) streams.push(stream);
    else {
      console.log("%s", stream.note);
      break;
    }
  }
  if (!streams.some(({ works }) => works)) streams.push(await streamOf(TEST_PATTERN, encoders));
  streams.sort((a, b) => Number(b.works) - Number(a.works));
  const denied = explainDeniedCameras();
  const last = streams.findLast(({ works }) => works);
  if (denied && last) last.note += ` ${denied}`;
  const text = writeConfig(streams, randomBytes(24).toString("hex"), /\.toml$/i.test(file));
  // Only the owner and the unit may read it, since it holds the token.
  writing(file, () => {
    writeFileSync(file, text, { flag: "wx", mode: 0o600 });
    if (isSharedWithService(file)) chmodSync(file, 0o640);
  });
  for (const { note } of streams) console.log("%s", note);
  const isPackaged = resolve(file) === PACKAGED_CONFIG && isSharedWithService(file);
  const start = isPackaged ? "sudo systemctl enable --now ros3d-stream" : `ros3d-stream -c ${file}`;
  console.log("%s", `Wrote ${file}, with a new admin token in it. Start with: ${start}`);
  return 0;
}
