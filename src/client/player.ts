import { UserError } from "../platform/base/errors";
import { printable } from "../platform/base/printable";
import { redact } from "../platform/base/redact";
import { Child, type Exit, runProgram } from "../platform/process/child";
import { countPictures, FRAME_SIGNAL_FD, playerPipeline, type Source } from "./pipeline";

const LAUNCH = "gst-launch-1.0";
const PACKAGES = "gstreamer1.0-plugins-base gstreamer1.0-plugins-good gstreamer1.0-plugins-bad gstreamer1.0-libav";
/** GStreamer's first run on a small board scans every plugin. */
const PROBE_TIMEOUT_MS = 60_000;
const STOP_TIMEOUT_MS = 2000;

/** `finished`: the stream ended, the sink had enough, or the user closed the window. */
export type Outcome = { is: "finished" | "failed"; reason: string };

/** Where no real sink opens, autovideosink discards the picture without a word. */
async function hasDisplay(): Promise<boolean> {
  const probe = [LAUNCH, "-m", "videotestsrc", "num-buffers=0", "!", "autovideosink"];
  const { code, output } = await runProgram(probe, PROBE_TIMEOUT_MS);
  return code === 0 && !output.includes("fake-video-sink");
}

export function outcomeOf({ code, signal, output: errors }: Exit): Outcome {
  const failed = (reason: string): Outcome => ({ is: "failed", reason: printable(redact(reason)) });
  if (/window was closed|Quit requested/i.test(errors)) return { is: "finished", reason: "the window was closed" };
  if (signal) return failed(`the player was ended by ${signal}`);
  if (/missing a plug-in/.test(errors)) {
    const missing = errors.match(/^Missing (decoder|element): (.+?)(?: \(\w+\/.*)?$/m);
    const encoding = missing?.[0].match(/encoding-name=\(string\)([\w-]+)/)?.[1];
    const what = missing ? `${missing[1]} for ${encoding ?? missing[2]}` : "decoder for this stream";
    return failed(`GStreamer has no ${what}. On Debian or Ubuntu: sudo apt install ${PACKAGES}`);
  }
  const unbuilt = errors.match(/(?:erroneous pipeline|could not be constructed): (.*?)\.?$/m)?.[1];
  if (unbuilt) return failed(`cannot build the player: ${unbuilt}; check --sink, and that ${PACKAGES} are installed`);
  const error = errors.match(/^ERROR: from element \S*?(\w+): (.*)(?:\nAdditional debug info:\n.*\n(?!ERROR)(.+))?/m);
  if (error) return failed(`the player failed in ${error[1]}: ${error[2]}${error[3] ? ` (${error[3]})` : ""}`);
  if (code === 0) return { is: "finished", reason: "the stream ended" };
  return failed(`the player exited with ${code}: ${errors.trim().split("\n").at(-1)}`);
}

/** A gst-launch-1.0 that decodes and shows one stream. */
export class GstPlayer {
  readonly ended: Promise<Outcome>;
  readonly firstFrame: Promise<void>;
  private readonly child: Child;
  private lastFrameAt: number | undefined;

  private constructor(pipeline: string) {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.firstFrame = promise;
    // gst-launch joins its arguments with spaces, so splitting at each one hands the text over unchanged.
    // -e lets a sink that records finish its file.
    const command = [LAUNCH, "-q", "-e", "--no-fault", "--", ...pipeline.split(" ")];
    const data = (): void => {
      this.lastFrameAt = performance.now();
      resolve();
    };
    // It shares our stdout, for a sink that writes there.
    this.child = Child.ofProgram(command, { descriptors: { 1: 1, [FRAME_SIGNAL_FD]: { data } } });
    this.ended = this.child.exited.then(outcomeOf);
  }

  static async start(source: Source, tracks: string[], sink: string | undefined): Promise<GstPlayer> {
    if (!Bun.which(LAUNCH)) {
      throw new UserError(`${LAUNCH} is missing. On Debian or Ubuntu: sudo apt install gstreamer1.0-tools ${PACKAGES}`);
    }
    const windows = countPictures(tracks) - (sink === undefined ? 0 : 1);
    const display = windows > 0 && (await hasDisplay());
    if (windows > 0 && !display && sink === undefined) {
      throw new UserError(
        "there is no display to show the picture on: run this in a desktop session, or name a sink, as in --sink fakesink",
      );
    }
    return new GstPlayer(playerPipeline(source, tracks, { chosen: sink, hasDisplay: display }));
  }

  /** Milliseconds since a frame was decoded; nothing before the first. */
  get silence(): number | undefined {
    return this.lastFrameAt === undefined ? undefined : performance.now() - this.lastFrameAt;
  }

  stop(): Promise<void> {
    this.child.kill("SIGINT");
    return this.child.gone(STOP_TIMEOUT_MS);
  }
}
