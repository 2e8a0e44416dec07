import { NUMBERING_SLOTS } from "../../media/rtp/numbering";
import { close, sharedMemory } from "../../platform/libc/descriptors";
import { runJob, runOnSource, startJob } from "../../worker/protocol/job";
import type { Assembly, ControlQuestion, Probed, Recipe } from "../../worker/protocol/jobs";
import { type AnswerTo, MAX_TRACK_NUMBERS } from "../../worker/protocol/messages";
import { PipedInput } from "../../worker/protocol/piped-input";
import type { StreamConfig } from "../config/config";
import type { Decoder, Engine, Launcher } from "./engine";
import { NativeWorker } from "./native-worker";
import { openPorts, requireSpareDescriptors, resolve } from "./ports";
import { ASSEMBLY_TIMEOUT_MS, PROBE_TIMEOUT_MS } from "./timeouts";

const CONTROL_TIMEOUT_MS = 8000;
const DECODE_TIMEOUT_MS = 12_000;
/** What a probe's child gets on top, to start and to explain why no packet came. */
const PROBE_MARGIN_MS = 3000;

/** Drives GStreamer through its C interface, in a child. */
export class NativeEngine implements Engine {
  readonly name = "native";
  readonly openPorts = openPorts;
  readonly requireRoom = requireSpareDescriptors;
  readonly resolve = resolve;

  constructor(readonly gstFlags: string[]) {}

  assemble({ pipeline, controls, renditions }: StreamConfig): Promise<Assembly> {
    return runJob(
      "assemble",
      { pipeline, controls, renditions },
      { timeoutMs: ASSEMBLY_TIMEOUT_MS, gstFlags: this.gstFlags },
    );
  }

  probe(recipe: Recipe, signal: AbortSignal): Promise<Probed> {
    const input = { ...recipe, timeoutSeconds: PROBE_TIMEOUT_MS / 1000 };
    return runOnSource("probe", input, {
      timeoutMs: PROBE_TIMEOUT_MS + PROBE_MARGIN_MS,
      gstFlags: this.gstFlags,
      signal,
    });
  }

  async askIdle<Asked extends ControlQuestion>(pipeline: string, question: Asked): Promise<AnswerTo<Asked>> {
    const options = { timeoutMs: CONTROL_TIMEOUT_MS, gstFlags: this.gstFlags };
    const result = await runJob("controls", { pipeline, question }, options);
    if ("refusal" in result) throw new RangeError(result.refusal);
    return result.answer as AnswerTo<Asked>;
  }

  launcher(): Launcher {
    const numbering = sharedMemory(
      "rtp-numbering",
      MAX_TRACK_NUMBERS * NUMBERING_SLOTS * Float64Array.BYTES_PER_ELEMENT,
    );
    let piped: PipedInput | undefined;
    return {
      start: (recipe, listener) => {
        const next = PipedInput.open(recipe);
        piped?.close();
        piped = next;
        try {
          return new NativeWorker(recipe, this.gstFlags, listener, numbering, piped);
        } catch (error) {
          void piped?.command?.stop();
          throw error;
        }
      },
      close() {
        piped?.close();
        close(numbering);
      },
    };
  }

  decoder(caps: string, frame: "first" | "last", onRoom: () => void): Decoder {
    const { input, result } = startJob(
      "snapshot",
      { caps, frame },
      {
        timeoutMs: DECODE_TIMEOUT_MS,
        timeoutMessage: `no picture came within ${DECODE_TIMEOUT_MS / 1000} s`,
        gstFlags: this.gstFlags,
        input: { drain: onRoom },
      },
    );
    return {
      get isFull() {
        return input.isFull;
      },
      write: (bytes) => input.write(bytes),
      end: () => input.end(),
      jpeg: result.then((base64) => Buffer.from(base64, "base64")),
    };
  }
}
