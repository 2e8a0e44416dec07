/** The pipelines that renditions run beside the stream's own. The worker's loop never waits for one. */
import { readdirSync, readFileSync } from "node:fs";
import { setPriority } from "node:os";
import { BusWatch } from "../../media/diagnose/bus";
import { listElements } from "../../media/pipeline/elements";
import { withoutOrientation } from "../../media/rtp/display";
import { UserError } from "../../platform/base/errors";
import { descendantsOf } from "../../platform/gst/dynamic";
import type { Element } from "../../platform/gst/element";
import { AppSrc } from "../../platform/gst/frames";
import type { Pipeline } from "../../platform/gst/pipeline";
import type { Wakeup } from "../../platform/libc/descriptors";
import { type AssembledTrack, assemble } from "../assemble";
import { INPUT_NAME } from "./plan";

/** One that hangs in a driver never halts, and cannot be freed. */
const MAX_UNHALTED = 16;
const NICENESS = 10;
const MAX_THREAD_NAME_LENGTH = 15;

export class SidePipelines {
  /** A halt may be asked for only once the start has begun, since GStreamer's threads keep no order. */
  private readonly closing = new Map<Pipeline, "starting" | "halting">();

  constructor(readonly wakeup: Wakeup) {}

  /** `description` starts with the appsrc of plan.ts. Throws a UserError. */
  make(description: string, caps: string): SidePipeline {
    if (this.closing.size >= MAX_UNHALTED) throw new UserError("its earlier encoders hang, and cannot be stopped");
    return new SidePipeline(description, caps, this);
  }

  close(pipeline: Pipeline): void {
    this.closing.set(pipeline, "starting");
    this.step();
  }

  /** Frees those that have halted. Call it now and then. */
  step(): void {
    for (const [pipeline, phase] of this.closing) {
      if (phase === "starting" && !pipeline.aimsToHalt) {
        pipeline.haltLater();
        this.closing.set(pipeline, "halting");
      } else if (phase === "halting" && pipeline.aimsToHalt && pipeline.isHalted) {
        this.closing.delete(pipeline);
        pipeline.dispose();
      }
    }
  }
}

/** A thread is named after the element that it serves, or else has the name of the thread that made it. */
function lowerPriorityOf(elementNames: string[]): void {
  const prefixes = elementNames.map((name) => `${name}:`.slice(0, MAX_THREAD_NAME_LENGTH));
  for (const thread of readdirSync("/proc/self/task")) {
    try {
      const name = readFileSync(`/proc/self/task/${thread}/comm`, "utf8");
      if (prefixes.some((prefix) => name.startsWith(prefix))) setPriority(Number(thread), NICENESS);
    } catch {
      // The thread has ended, or has a lower priority already.
    }
  }
}

/** From an appsrc to an appsink, with no clock. */
export class SidePipeline {
  readonly input: AppSrc;
  readonly ends: AssembledTrack;
  readonly elements: Element[];
  private readonly pipeline: Pipeline;
  private readonly bus: BusWatch;
  private yields = false;

  constructor(
    private readonly description: string,
    caps: string,
    private readonly owner: SidePipelines,
  ) {
    const { pipeline, tracks, elements } = assemble(description, { dryRun: true });
    this.pipeline = pipeline;
    this.elements = elements;
    this.ends = tracks[0] as AssembledTrack;
    this.input = new AppSrc((elements.find(({ name }) => name === INPUT_NAME) as Element).pointer).configure({
      caps: withoutOrientation(caps),
    });
    this.ends.sink.configure({ sync: false, async: false, "wait-on-eos": false });
    this.ends.sink.wakeOnSample(owner.wakeup.signal, owner.wakeup.descriptor);
    this.bus = new BusWatch(pipeline);
  }

  /** Call it once, and before `close`. It takes input at once. */
  start(): void {
    this.pipeline.playLater();
  }

  /** Throws its failure as a UserError. */
  check(): void {
    this.bus.check();
    if (this.bus.ended) throw new UserError("its pipeline reached its end");
    if (!this.yields && this.ends.sink.hasData) this.yieldToStream();
  }

  close(): void {
    this.owner.close(this.pipeline);
  }

  /** By its first output, it has all of its threads. A name that the user wrote may be one of the stream's own too. */
  private yieldToStream(): void {
    this.yields = true;
    const written = listElements(this.description).map(({ name }) => name);
    const queues = descendantsOf(this.pipeline).filter(
      ({ factory, name }) => factory.includes("queue") && !written.includes(name),
    );
    lowerPriorityOf([INPUT_NAME, ...queues.map(({ name }) => name)]);
  }
}
