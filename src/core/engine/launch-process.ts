import { withRemedy } from "../../media/pipeline/remedies";
import { systemClock } from "../../platform/base/clock";
import { Child, describeExit } from "../../platform/process/child";
import { gstLogger } from "../../platform/process/gst-log";
import { Loading } from "../../platform/process/loading";
import { PULSE_NAME, SINK_NAME } from "./launch-command";

export const GST_LAUNCH = "gst-launch-1.0";

const CAPS_LINE = new RegExp(`:${SINK_NAME}(\\d+)\\.GstPad:sink: caps = (.+)`);

/** One run of gst-launch-1.0, and what its output says. */
export class LaunchProcess {
  readonly child: Child;
  /** Resolves when the description has been accepted. */
  readonly assembled = Promise.withResolvers<void>();
  /** Resolves with each track's caps. */
  readonly negotiated = Promise.withResolvers<string[]>();
  /** Resolves with why it ended. */
  readonly ended: Promise<string>;
  lastPulse = systemClock.now();
  readonly loading: Loading;
  /** It has sent all that it had. */
  reachedEnd = false;
  private readonly caps: string[] = [];
  private reason: string | undefined;
  private expectsDetail = false;

  constructor(
    words: string[],
    private readonly tracks: number,
    gstFlags: string[],
  ) {
    const logLine = gstLogger(gstFlags);
    this.child = Child.ofProgram([GST_LAUNCH, ...gstFlags, "-e", "-v", "--no-fault", ...words], {
      env: { LC_ALL: "C.UTF-8" },
      onLine: (line) => {
        logLine(line);
        this.read(line);
      },
    });
    this.loading = new Loading((reason) => {
      this.reason = `the pipeline's process ${reason}`;
      this.child.kill();
    });
    this.ended = this.child.exited.then((exit) => {
      this.loading.finish();
      return this.child.shortage.explain(withRemedy(this.reason ?? `the pipeline's process ${describeExit(exit)}`));
    });
  }

  /** With -e, SIGINT makes it send EOS; SIGTERM would not. */
  async stop(signal: "SIGINT" | "SIGKILL" = "SIGINT"): Promise<void> {
    await this.loading.over;
    this.child.kill(signal);
    await this.child.gone();
  }

  private read(line: string): void {
    const [, track, caps] = line.match(CAPS_LINE) ?? [];
    if (caps && caps !== "NULL") {
      this.caps[Number(track)] = caps;
      if (Object.keys(this.caps).length === this.tracks) this.negotiated.resolve(this.caps);
    }
    if (line.startsWith(PULSE_NAME)) this.lastPulse = systemClock.now();
    if (line.startsWith("Setting pipeline to PAUSED")) {
      this.lastPulse = systemClock.now();
      this.loading.finish();
      this.assembled.resolve();
    }
    if (line.startsWith("Got EOS") && this.reason === undefined) {
      this.reachedEnd = true;
      this.reason = "the pipeline reached its end";
    }

    const complaint = line.match(/^(?:WARNING: erroneous pipeline|ERROR): (?:from element .*?:([^:/]+: .*)|(.*))/);
    if (complaint && this.reason === undefined) {
      this.reason = complaint[1] ?? complaint[2];
      this.expectsDetail = true;
    } else if (this.expectsDetail && !/^Additional debug info|^\S+\(\d+\): /.test(line)) {
      if (!/^(ERROR|WARNING|Setting|Execution|Freeing|\/Gst)/.test(line)) this.reason += ` ${line}`;
      this.expectsDetail = false;
    }
    // With -e it would go on to wait for an EOS that a failed pipeline never delivers.
    if (line.startsWith("Waiting for EOS") && this.reason) this.child.kill();
  }
}
