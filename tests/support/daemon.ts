import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "./cleanup";
import { httpClient } from "./http";
import { freePort } from "./network";
import { BINARY, childrenOf, start, until } from "./processes";

export const SMALL = "video/x-raw,format=I420,width=320,height=240,framerate=30/1";
export const CAMERA = `videotestsrc is-live=true pattern=ball ! ${SMALL}`;
export const X264 = "x264enc name=encoder tune=zerolatency speed-preset=ultrafast";
/** A live camera whose own key frames are 10 s apart. */
export const LIVE_H264 = `${CAMERA} ! ${X264} key-int-max=300 ! rtph264pay name=stream`;

function isWebRtcProcess(pid) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, "utf8").includes("__webrtc");
  } catch {
    return false;
  }
}

function iniText(sections) {
  const lines = Object.entries(sections).flatMap(([name, keys]) => [
    `[${name}]`,
    ...Object.entries(keys).flatMap(([key, value]) => (value === undefined ? [] : `${key} = ${value}`)),
  ]);
  return `${lines.join("\n")}\n`;
}

/**
 * Runs the compiled daemon from a folder of its own, on free ports, and waits until it answers.
 * `sections` is the config, as `{main: {pipeline}, "stream.left": {…}}`. A section that is null is left out.
 * `wrap` may put something before the command.
 */
export async function startDaemon(
  sections = {},
  { args = [], env, folder = temporaryFolder(), wrap = (command) => command } = {},
) {
  const port = sections.api?.port ?? freePort();
  const rtspPort = sections.rtsp?.port ?? freePort();
  const file = join(folder, "rig.ini");
  const writeConfig = (given) => {
    const hasStreams = Object.keys(given).some((name) => name.startsWith("stream."));
    const config = {
      ...given,
      main: { pipeline: hasStreams ? undefined : LIVE_H264, ...given.main },
      api: { port, ...given.api },
      rtsp: { port: rtspPort, ...given.rtsp },
      discovery: { enabled: false, ...given.discovery },
    };
    for (const name of Object.keys(given)) if (given[name] === null) delete config[name];
    writeFileSync(file, iniText(config));
  };
  writeConfig(sections);
  const program = start(wrap([BINARY, "-c", file, ...args]), { cwd: folder, env });
  await until(
    () => / serves /.test(program.stderr) || program.child.exitCode !== null,
    () => `the daemon: ${program.stderr}`,
    45_000,
  );
  if (program.child.exitCode !== null)
    throw new Error(`the daemon exited with ${await program.exited}: ${program.stderr}`);

  const url = `http://127.0.0.1:${port}`;
  const daemon = Object.assign(program, {
    port,
    rtspPort,
    folder,
    file,
    rtspUrl: `rtsp://127.0.0.1:${rtspPort}/stream`,
    ...httpClient(url, sections.api?.admin_token),
    stream: async (index = 0) => (await daemon.admin("GET", "/api/v1/status")).body.streams[index],
    sessions: async () => (await daemon.admin("GET", "/api/v1/sessions")).body.sessions,
    reaches: (state, index = 0) =>
      until(
        async () => (await daemon.stream(index)).state === state,
        () => `state ${state}: ${program.stderr}`,
      ),
    /** Starts a session, and returns its id. */
    async join(receivePort, query = "") {
      const { status, body } = await daemon.post(`/start?port=${receivePort}${query}`);
      if (status !== 200) throw new Error(`/start gave ${status}: ${body}`);
      return body;
    },
    workers: () => childrenOf(program.pid).filter((pid) => !isWebRtcProcess(pid)),
    webrtcProcess: () => childrenOf(program.pid).find(isWebRtcProcess),
    /** Rewrites the config, signals the daemon, and waits for its verdict. */
    async reload(given) {
      const verdicts = () => program.stderr.split("reloaded").length;
      const before = verdicts();
      writeConfig(given);
      program.kill("SIGHUP");
      await until(() => verdicts() > before, "the reload");
    },
  });
  return daemon;
}
