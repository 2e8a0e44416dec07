import { listElements } from "../../media/pipeline/elements";
import { causeOfSilence } from "../../media/pipeline/remedies";
import { records } from "../../media/pipeline/sinks";
import { nativeSourceIn } from "../../media/pipeline/sources";
import { withTimeout } from "../../platform/base/clock";
import { MissingLibrary, UserError } from "../../platform/base/errors";
import type { Assembly, Probed, Recipe } from "../../worker/protocol/jobs";
import type { StreamConfig } from "../config/config";
import type { Engine, Launcher, SourcePorts } from "./engine";
import { launchArguments, tracksIn } from "./launch-command";
import { GST_LAUNCH, LaunchProcess } from "./launch-process";
import { LaunchWorker, needsNativeEngine } from "./launch-worker";
import { NativeEngine } from "./native";
import { requireSpareDescriptors, resolve } from "./ports";
import { ASSEMBLY_TIMEOUT_MS, PROBE_TIMEOUT_MS } from "./timeouts";

function trackCount(pipeline: string): number {
  return tracksIn(listElements(pipeline)).length;
}

/** The fallback: gst-launch-1.0 with a multiudpsink on each track. */
export class LaunchEngine implements Engine {
  readonly name = "gst-launch";
  readonly resolve = resolve;
  readonly requireRoom = requireSpareDescriptors;
  readonly askIdle = needsNativeEngine;
  readonly decoder = needsNativeEngine;

  constructor(readonly gstFlags: string[]) {}

  static get installed(): boolean {
    return Bun.which(GST_LAUNCH) !== null;
  }

  async assemble(stream: StreamConfig): Promise<Assembly> {
    const { pipeline } = stream;
    if (!LaunchEngine.installed) {
      throw new UserError(`the gst-launch engine needs ${GST_LAUNCH}: sudo apt install gstreamer1.0-tools`);
    }
    if (records(pipeline)) {
      throw new UserError(
        "the gst-launch engine restarts whenever a viewer joins, which would overwrite this pipeline's recording; " +
          "set [main] engine = native",
      );
    }
    const obstacle = nativeSourceIn(stream);
    if (obstacle) throw new UserError(obstacle);
    try {
      await this.runUntil(pipeline, (run) => run.assembled.promise, ASSEMBLY_TIMEOUT_MS);
    } catch (bare) {
      // The native engine says why, and what to do, wherever it loads.
      const explained = await new NativeEngine(this.gstFlags).assemble(stream).then(
        () => undefined,
        (error) => (error instanceof MissingLibrary ? undefined : error),
      );
      throw explained ?? bare;
    }
    return { tracks: trackCount(pipeline), controls: [] };
  }

  async probe({ pipeline }: Recipe, signal: AbortSignal): Promise<Probed> {
    return {
      caps: await this.runUntil(pipeline, (run) => run.negotiated.promise, PROBE_TIMEOUT_MS, signal),
      graph: "",
    };
  }

  launcher(): Launcher {
    return {
      start: ({ pipeline }, listener) => new LaunchWorker(pipeline, trackCount(pipeline), this.gstFlags, listener),
      close: () => undefined,
    };
  }

  /** multiudpsink picks its own port, and sends no RTCP. */
  async openPorts(): Promise<SourcePorts> {
    return { rtp: 0, sendRtcp: () => undefined, close: () => undefined };
  }

  private async runUntil<Result>(
    pipeline: string,
    reached: (run: LaunchProcess) => Promise<Result>,
    timeoutMs: number,
    signal?: AbortSignal,
  ): Promise<Result> {
    const run = new LaunchProcess(launchArguments(pipeline, undefined), trackCount(pipeline), this.gstFlags);
    signal?.addEventListener("abort", () => void run.stop("SIGKILL"));
    await run.loading.over;
    const outcome = await withTimeout(
      Promise.race([reached(run).then((result) => ({ result })), run.ended]),
      timeoutMs,
    );
    await run.stop("SIGKILL");
    if (outcome === undefined) {
      const advice = causeOfSilence(listElements(pipeline)) ?? 'try "ros3d-stream check"';
      throw new UserError(`the pipeline gave no packet within ${timeoutMs / 1000} s; ${advice}`);
    }
    if (typeof outcome === "string") throw new UserError(outcome);
    return outcome.result;
  }
}
