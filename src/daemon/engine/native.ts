import { UserError } from "../../common/base/errors";
import { type Job, MAX_TRACKS, type Report } from "../../common/channel/messages";
import type { StreamConfig } from "../../common/config/config";
import { close, sharedMemory } from "../../common/libc/descriptors";
import { within } from "../../common/process/child";
import { NUMBERING_SLOTS } from "../../common/rtp/numbering";
import { ASSEMBLY_TIMEOUT_MS, PROBE_TIMEOUT_MS, probeTimeout } from "./deadlines";
import type { Assembly, Decoder, Engine, Launcher, Probed, Recipe } from "./engine";
import { NativeWorker } from "./native-worker";
import { openPorts, requireSpareDescriptors, resolve } from "./ports";

const DECODE_TIMEOUT_MS = 12_000;

/** GStreamer's libraries cannot be loaded, which the other engine may not need. */
export class NativeUnavailable extends UserError {}

/** Drives GStreamer through its C interface, in a child. */
export class NativeEngine implements Engine {
  readonly name = "native";
  readonly openPorts = openPorts;
  readonly requireRoom = requireSpareDescriptors;
  readonly resolve = resolve;

  constructor(private readonly gstFlags: string[]) {}

  async assemble({ pipeline, controls }: StreamConfig): Promise<Assembly> {
    const { result } = this.runJob({ type: "assemble", pipeline, controls }, "assembled", ASSEMBLY_TIMEOUT_MS);
    const assembled = await result;
    if (!assembled) throw new UserError(`GStreamer took over ${ASSEMBLY_TIMEOUT_MS / 1000} s to assemble the pipeline`);
    return assembled;
  }

  async probe(recipe: Recipe, signal: AbortSignal): Promise<Probed> {
    const { worker, result } = this.runJob({ type: "probe", ...recipe }, "probed", PROBE_TIMEOUT_MS);
    signal.addEventListener("abort", () => worker.kill());
    const probed = await result;
    if (!probed) throw probeTimeout();
    return probed;
  }

  launcher(): Launcher {
    const numbering = sharedMemory("rtp-numbering", MAX_TRACKS * NUMBERING_SLOTS * Float64Array.BYTES_PER_ELEMENT);
    return {
      start: (recipe, listener) => new NativeWorker({ type: "run", ...recipe }, this.gstFlags, listener, numbering),
      close: () => close(numbering),
    };
  }

  decoder(caps: string, frame: "first" | "last"): Decoder {
    const { worker, result } = this.runJob({ type: "snapshot", caps, frame }, "snapshot", DECODE_TIMEOUT_MS);
    const input = worker.child.process.stdin as Bun.FileSink;
    // The decoder may leave before it has read everything. Its result says why.
    const quietly = async (write: () => unknown): Promise<unknown> => (async () => write())().catch(() => undefined);
    return {
      write: (bytes) => void quietly(() => Promise.all([input.write(bytes), input.flush()])),
      end: () => void quietly(() => input.end()),
      jpeg: result.then((snapshot) => {
        if (!snapshot) throw new UserError(`no picture came within ${DECODE_TIMEOUT_MS / 1000} s`);
        return Buffer.from(snapshot.base64, "base64");
      }),
    };
  }

  /** The result is the job's one report, or nothing after the deadline. By then the worker has gone. */
  private runJob<Type extends Report["type"]>(
    job: Job,
    type: Type,
    deadline: number,
  ): { worker: NativeWorker; result: Promise<(Report & { type: Type }) | undefined> } {
    const first = Promise.withResolvers<Report>();
    const worker = new NativeWorker(job, this.gstFlags, { report: first.resolve, tap: () => undefined });
    const result = within(deadline, first.promise).then(async (report) => {
      if (!report) worker.kill();
      await worker.child.gone();
      if (report?.type === "failed") throw new (report.missingLibrary ? NativeUnavailable : UserError)(report.message);
      return report?.type === type ? (report as Report & { type: Type }) : undefined;
    });
    return { worker, result };
  }
}
