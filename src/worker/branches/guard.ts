import { Element, type Pad } from "../../platform/gst/element";
import { requestKeyFrame } from "../../platform/gst/key-frames";
import type { Pipeline } from "../../platform/gst/pipeline";

/** How far a branch may fall behind, on top of its own queues, before it loses frames. */
const MAX_QUEUED_NS = 4e9;
const MAX_QUEUED_BYTES = 64 << 20;
/** It counts as full a little early, since a leaky queue never passes its limits. */
const FULL = 0.9;

const padOf = (pads: Pad[]): Pad => pads[0] as Pad;

/**
 * Stands in one link that leads into a branch: `valve ! queue ! errorignore`. The queue drops rather than blocks, and
 * errorignore keeps the branch's failure from stopping the source. Where that plugin is missing, a failure may restart
 * the stream once.
 */
export class BranchGuard {
  private readonly valve = (Element.make("valve") as Element).configure({ drop: true });
  private readonly queue = (Element.make("queue") as Element).configure({
    leaky: "upstream",
    "max-size-buffers": 0,
    "max-size-bytes": MAX_QUEUED_BYTES,
    "max-size-time": MAX_QUEUED_NS,
  });
  private readonly output: Pad;

  /** The valve goes into `main`, and the rest into `branch`. The two pads must be unlinked. */
  constructor(main: Pipeline, from: Pad, branch: Pipeline, to: Pad) {
    const shield = Element.make("errorignore")?.configure({ "ignore-notlinked": true, "convert-to": "ok" });
    main.add(this.valve);
    branch.add(this.queue);
    if (shield) {
      branch.add(shield);
      padOf(this.queue.sourcePads).linkUnchecked(padOf(shield.sinkPads));
    }
    this.output = padOf((shield ?? this.queue).sourcePads);
    from.linkUnchecked(padOf(this.valve.sinkPads));
    this.output.linkUnchecked(to);
    this.relink();
  }

  /** The branch has opened its files, and takes data. */
  get isActive(): boolean {
    return this.queue.isActive;
  }

  get isFull(): boolean {
    return this.level("time") >= FULL * MAX_QUEUED_NS || this.level("bytes") >= FULL * MAX_QUEUED_BYTES;
  }

  get isEmpty(): boolean {
    return this.level("buffers") === 0;
  }

  /** Why the branch last refused a buffer, if it did. Not every element says so on the bus. */
  get refusal(): string | undefined {
    return this.output.flowError;
  }

  open(): void {
    this.valve.configure({ drop: false });
  }

  close(): void {
    this.valve.configure({ drop: true });
  }

  /** So that what the branch writes next can be decoded. */
  requestKeyFrame(): void {
    requestKeyFrame(padOf(this.valve.sinkPads));
  }

  /** A new link is sent the caps and the segment again, which a branch forgets when it is stopped. */
  relink(): void {
    const exit = padOf(this.valve.sourcePads);
    exit.unlink();
    exit.linkUnchecked(padOf(this.queue.sinkPads));
  }

  private level(unit: string): number {
    return Number(this.queue.property(`current-level-${unit}`)?.get());
  }
}
